# `cpack` in the build folder makes a .deb of all that `cmake --install` puts in place.

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "LiDAR 3D object detection from very few labels")
set(CPACK_PACKAGE_DESCRIPTION "The lode program with a trained model, and the libraries and headers to embed it.")
set(CPACK_PACKAGE_CONTACT "Unofficial build" CACHE STRING "The maintainer that the .deb names")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
# Only what the program links: CUDA's libraries are loaded when a GPU is first used.
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
include(CPack)
