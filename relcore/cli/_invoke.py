"""From a command's function to Typer, with each group of shared options spread out and gathered again."""

import inspect
import warnings
from collections.abc import Callable
from typing import Any, get_type_hints

import typer
from typer.core import TyperCommand

from relcore._base.errors import FitWarning
from relcore.cli.options import Reading
from relcore.cli.output import Output, Run, tell

_GROUPS = (Output, Reading)


class _Command(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [piece.strip("{}") for piece in super().collect_usage_pieces(ctx)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """Plain help, with the shared options under headings of their own."""
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                usual = "Arguments" if parameter.param_type_name == "argument" else "Options"
                sections.setdefault(getattr(parameter, "rich_help_panel", None) or usual, []).append(record)
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)


def invoke(name: str, command: Callable[..., int | None], arguments: list[str]) -> int:
    own = _parameters(command)
    groups = {key: parameter.annotation for key, parameter in own.items() if parameter.annotation in _GROUPS}
    spread = {key: parameter for key, parameter in own.items() if key not in groups}
    for group in _GROUPS:
        if group in groups.values():
            spread |= {
                f"shared_{key}": p.replace(name=f"shared_{key}") for key, p in _parameters(group).items()
            }
    parsed: dict[str, Any] = {}

    def collect(**values: Any) -> None:
        parsed.update(values)

    collect.__signature__ = inspect.Signature(list(spread.values()))  # type: ignore[attr-defined]
    collect.__annotations__ = {key: parameter.annotation for key, parameter in spread.items()}
    app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
    settings = {"help_option_names": ["--help", "-h"], "max_content_width": 110}
    app.command(name, cls=_Command, help=_help(command), context_settings=settings)(collect)
    try:
        typer.main.get_command(app).main(arguments, prog_name=f"relcore {name}")
    except SystemExit as stop:
        if stop.code or not parsed:  # a mistake in the arguments, or --help
            return int(stop.code or 0)

    run = Run(["relcore", name, *arguments], parsed)
    values = {key: parsed[key] for key in own if key not in groups}
    for key, group in groups.items():
        values[key] = group(**{field: parsed[f"shared_{field}"] for field in _parameters(group)})
        if group is Output:
            values[key].begin(run)

    def keep(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if issubclass(category, FitWarning):
            run.warnings.append(str(message))
        else:
            tell(f"Warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", FitWarning)
        warnings.showwarning = keep
        try:
            return command(**values) or 0
        except typer.Exit as stop:
            return stop.exit_code
        except typer.BadParameter as error:
            tell(f"Error: {error.format_message()}")
            return error.exit_code


def _parameters(function: Any) -> dict[str, inspect.Parameter]:
    hints = get_type_hints(function, include_extras=True)
    return {
        key: parameter.replace(kind=parameter.KEYWORD_ONLY, annotation=hints[key])
        for key, parameter in inspect.signature(function).parameters.items()
    }


def _help(command: Callable[..., Any]) -> str:
    """The docstring, with Click's mark on each paragraph that has indented lines, to keep their layout."""
    paragraphs = inspect.cleandoc(command.__doc__ or "").split("\n\n")
    return "\n\n".join(f"\b\n{p}" if "\n " in f"\n{p}" and "\b" not in p else p for p in paragraphs)
