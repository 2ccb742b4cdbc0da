project(
  'relcore',
  'c',
  version: '0.1.0',
  meson_version: '>=1.3',
  # gnu11, unlike c11, lets the compiler fuse multiplies and adds.
  default_options: ['buildtype=release', 'c_std=gnu11,c11'],
)

py = import('python').find_installation(pure: false)

subdir('src')
install_subdir('relcore', install_dir: py.get_install_dir())
