project(
  'mono',
  'c',
  'cython',
  meson_version: '>=1.3',
  default_options: ['buildtype=release'],
)

py = import('python').find_installation(pure: false)

if get_option('portable')
  add_project_arguments('-DMONO_PORTABLE', language: 'c')
endif

install_subdir('mono', install_dir: py.get_install_dir())
subdir('mono_cy')
