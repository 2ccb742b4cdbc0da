cc = meson.get_compiler('c')
cython = find_program('cython')
checked = get_option('checked')
gnu_like = cc.get_argument_syntax() == 'gcc'

kernels = ['elementary', 'life', 'masked', 'storage', 'degradation', 'screening']

variant_flags = {'baseline': []}
if gnu_like and host_machine.cpu_family() == 'x86_64' and host_machine.system() != 'windows'
  variant_flags += {
    'avx2': ['-mavx2', '-mfma'],
    'avx512': ['-mavx2', '-mfma', '-mavx512f', '-mavx512dq', '-mavx512vl', '-mavx512bw'],
  }
endif

c_args = cc.get_supported_arguments(
  '-fno-math-errno', '-fno-strict-aliasing', '-Wno-unused-function', '-Wno-maybe-uninitialized', '-Wno-psabi',
)
if gnu_like and not checked
  # Kernels specialise a loop by calling an inline function with constant arguments.
  c_args += '-DCYTHON_INLINE=inline __attribute__((always_inline))'
endif

cythonize = [
  cython, '-3', '--depfile', '--fast-fail',
  '-I', meson.current_source_dir() / 'common',
  '-X', 'cdivision=True,wraparound=False,binding=False,auto_pickle=False',
  '-X', 'boundscheck=' + (checked ? 'True' : 'False'),
  '@INPUT@', '-o', '@OUTPUT@',
]

# These also hold a part of the C interface.
interfaced = ['elementary', 'life', 'storage']
interface_paths = ['-I', meson.current_source_dir() / 'interface', '-I', meson.project_source_root()]

sources = {}
foreach name : kernels + ['cpu']
  sources += {name: custom_target(
    input: name / name + '.pyx',
    output: name + '.c',
    depfile: name + '.c.dep',
    command: cythonize + ['--module-name', 'relcore._kernels.' + name] + (name in interfaced ? interface_paths : []),
  )}
endforeach

headers = include_directories('vector', 'cpu')
public_header = include_directories('../relcore/include')
libm = cc.find_library('m', required: false)

py.extension_module(
  'cpu', sources['cpu'],
  include_directories: headers, limited_api: '3.11', install: true, subdir: 'relcore/_kernels',
)

# Each kernel is translated once and compiled once for each instruction set.
foreach variant, flags : variant_flags
  if variant in get_option('simd') and cc.has_multi_arguments(flags)
    foreach name : kernels
      py.extension_module(
        name + '_' + variant, sources[name],
        c_args: c_args + flags + ['-DPyInit_@0@=PyInit_@0@_@1@'.format(name, variant)],
        include_directories: name in interfaced ? [headers, public_header] : headers, dependencies: libm,
        limited_api: '3.11', install: true, subdir: 'relcore/_kernels',
      )
    endforeach
  endif
endforeach
