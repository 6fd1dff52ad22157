# bin_PROGRAMS += salvor
EXTRA_PROGRAMS = salvor

# The program carries the library's code, so that it runs from the build folder as it is.
salvor_LDADD = libcore.la
salvor_SOURCES = \
	cli/commands.c \
	cli/commands.h \
	cli/help.c \
	cli/help.h \
	cli/main.c \
	cli/meter.c \
	cli/meter.h \
	cli/nearest.c \
	cli/nearest.h \
	cli/outcome.c \
	cli/outcome.h \
	cli/parse.c \
	cli/parse.h \
	cli/signals.c \
	cli/signals.h \
	cli/syntax.c \
	cli/syntax.h \
	cli/terminal.c \
	cli/terminal.h
