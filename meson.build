project(
  'mono',
  'c',
  'cython',
  meson_version: '>=1.3',
  default_options: ['buildtype=release'],
)

py = import('python').find_installation(pure: false)

install_subdir(
  'mono',
  install_dir: py.get_install_dir(),
  exclude_directories: ['__pycache__'],
)
subdir('mono_cy')
