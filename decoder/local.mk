# libavcodec is linked into this program alone. salvor looks for it beside itself, and then where it is installed.
if HAVE_AVCODEC
pkglibexec_PROGRAMS = salvor-decoder
endif
salvor_decoder_CPPFLAGS = $(AM_CPPFLAGS) $(AVCODEC_CFLAGS)
salvor_decoder_LDADD = $(AVCODEC_LIBS)
salvor_decoder_SOURCES = \
	decoder/main.c \
	decoder/session.c \
	decoder/session.h
