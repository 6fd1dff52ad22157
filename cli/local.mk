bin_PROGRAMS += salvor

# The program carries the library's code, so that it runs from the build folder as it is.
salvor_LDADD = libcore.la $(FUSE_LIBS)
salvor_SOURCES = \
	cli/commands.c \
	cli/commands.h \
	cli/folder.c \
	cli/folder.h \
	cli/help.c \
	cli/help.h \
	cli/main.c \
	cli/meter.c \
	cli/meter.h \
	cli/mount.c \
	cli/mount.h \
	cli/nearest.c \
	cli/nearest.h \
	cli/outcome.c \
	cli/outcome.h \
	cli/parse.c \
	cli/parse.h \
	cli/signals.c \
	cli/signals.h \
	cli/sudo.c \
	cli/sudo.h \
	cli/syntax.c \
	cli/syntax.h \
	cli/terminal.c \
	cli/terminal.h

dist_man_MANS = cli/salvor.1

# Bash looks for a completion under the name of its command.
completion_DATA = cli/completion/salvor
EXTRA_DIST += $(completion_DATA)
