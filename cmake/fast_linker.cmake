# Sets EQUIPOISE_LINKER_OPTION. GNU ld needs a minute to link against deal.II; lld needs two seconds.

include(CheckLinkerFlag)
foreach(linker lld gold)
  check_linker_flag(CXX -fuse-ld=${linker} EQUIPOISE_HAVE_${linker})
  if(EQUIPOISE_HAVE_${linker})
    set(EQUIPOISE_LINKER_OPTION -fuse-ld=${linker})
    break()
  endif()
endforeach()
