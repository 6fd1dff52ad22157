AC_PREREQ([2.69])
AC_INIT([salvor], [1.1.0])
AC_CONFIG_SRCDIR([lib/salvor.h])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_MACRO_DIRS([build-aux/m4])
AC_CONFIG_HEADERS([config.h])
AM_INIT_AUTOMAKE([1.14 foreign subdir-objects tar-ustar -Wall -Werror])
AM_SILENT_RULES([yes])

AC_PROG_CC
AC_USE_SYSTEM_EXTENSIONS
AC_SYS_LARGEFILE
AM_PROG_AR
LT_INIT([disable-static])

m4_ifndef([PKG_PROG_PKG_CONFIG], [m4_fatal([pkg-config is missing: install the Debian package pkgconf])])
PKG_PROG_PKG_CONFIG
AS_IF([test -z "$PKG_CONFIG"], [AC_MSG_ERROR([pkg-config is missing: install the Debian package pkgconf])])

dnl SALVOR_NEEDS(PREFIX, MODULE, DEBIAN-PACKAGE)
AC_DEFUN([SALVOR_NEEDS], [
    PKG_CHECK_MODULES([$1], [$2], [], [AC_MSG_ERROR([$2 is missing: install the Debian package $3])])
    DEPS_MODULES="${DEPS_MODULES:+$DEPS_MODULES, }$2"
    DEPS_CFLAGS="$DEPS_CFLAGS $[]$1_CFLAGS"
    DEPS_LIBS="$DEPS_LIBS $[]$1_LIBS"
])
SALVOR_NEEDS([SQLITE], [sqlite3 >= 3.37], [libsqlite3-dev])
SALVOR_NEEDS([YAML], [yaml-0.1], [libyaml-dev])
SALVOR_NEEDS([MAGIC], [libmagic], [libmagic-dev])
SALVOR_NEEDS([CRYPTO], [libcrypto], [libssl-dev])
SALVOR_NEEDS([BLKID], [blkid], [libblkid-dev])
SALVOR_NEEDS([ZLIB], [zlib], [zlib1g-dev])
SALVOR_NEEDS([JPEG], [libjpeg], [libjpeg-dev])
SALVOR_NEEDS([EWF], [libewf], [libewf-dev])
SALVOR_NEEDS([QCOW], [libqcow], [libqcow-dev])
SALVOR_NEEDS([VMDK], [libvmdk], [libvmdk-dev])
SALVOR_NEEDS([BFIO], [libbfio], [libbfio-dev])
SALVOR_NEEDS([VHDI], [libvhdi], [libvhdi-dev])
AC_SUBST([DEPS_MODULES])
AC_SUBST([DEPS_CFLAGS])
AC_SUBST([DEPS_LIBS])

AC_ARG_WITH([libavcodec],
    [AS_HELP_STRING([--without-libavcodec], [do not build salvor-decoder, which decodes parts of films])])
have_avcodec=no
AS_IF([test "$with_libavcodec" != no], [
    PKG_CHECK_MODULES([AVCODEC], [libavcodec >= 58 libavutil], [have_avcodec=yes], [
        AS_IF([test "$with_libavcodec" = yes],
            [AC_MSG_ERROR([libavcodec is missing: install the Debian package libavcodec-dev])])
        AC_MSG_WARN([without the Debian package libavcodec-dev, salvor does less for films: see docs/films.md])
    ])
])
AM_CONDITIONAL([HAVE_AVCODEC], [test "$have_avcodec" = yes])

AC_ARG_WITH([fuse], [AS_HELP_STRING([--without-fuse], [build without libfuse 3, and so without salvor mount])])
AS_IF([test "$with_fuse" != no], [
    PKG_CHECK_MODULES([FUSE], [fuse3 >= 3.7], [
        AC_DEFINE([HAVE_FUSE], [1], [Define if libfuse 3 is there.])
        dnl Its headers are not ours to warn about.
        FUSE_CFLAGS=`echo " $FUSE_CFLAGS" | sed 's/ -I/ -isystem /g'`
    ], [
        AS_IF([test "$with_fuse" = yes],
            [AC_MSG_ERROR([libfuse 3 is missing: install the Debian package libfuse3-dev])])
        AC_MSG_WARN([without the Debian package libfuse3-dev, salvor cannot mount a case])
    ])
])

PKG_CHECK_MODULES([CRITERION], [criterion], [have_criterion=yes], [have_criterion=no])
AM_CONDITIONAL([HAVE_CRITERION], [test "$have_criterion" = yes])

WARNING_CFLAGS="-Wall -Wextra -Wpedantic -Wconversion -Wshadow -Wformat=2 -Wundef -Wvla -Wwrite-strings"
WARNING_CFLAGS="$WARNING_CFLAGS -Wstrict-prototypes -Wmissing-prototypes -Wno-missing-field-initializers"
AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [treat compiler warnings as errors])])
AS_IF([test "$enable_werror" = yes], [WARNING_CFLAGS="$WARNING_CFLAGS -Werror"])
AC_SUBST([WARNING_CFLAGS])

AC_ARG_WITH([completiondir],
    [AS_HELP_STRING([--with-completiondir=DIR],
        [where the bash completion goes @<:@DATADIR/bash-completion/completions@:>@])],
    [], [with_completiondir='${datadir}/bash-completion/completions'])
AC_SUBST([completiondir], [$with_completiondir])

dnl When this file changes, make renews the real script, and has it run again.
AUTOCONF='$(SHELL) build-aux/bootstrap && touch configure'

AC_CONFIG_FILES([Makefile build-aux/salvor.pc])
AC_OUTPUT

dnl build-aux/bootstrap reads no further. A plain autoreconf does, and would overwrite the hand-written
dnl ./configure: here it is made to write that file out unchanged, after the first line that it has already.
m4_syscmd([sed 1d configure])m4_exit([0])
