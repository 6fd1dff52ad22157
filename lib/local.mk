libcore_la_SOURCES += \
	lib/bytes.h \
	lib/case/case.h \
	lib/case/database.c \
	lib/case/database.h \
	lib/case/load.c \
	lib/case/save.c \
	lib/clock.c \
	lib/clock.h \
	lib/codepage.c \
	lib/codepage.h \
	lib/device.c \
	lib/device.h \
	lib/digest.c \
	lib/digest.h \
	lib/file.c \
	lib/filter.c \
	lib/filter.h \
	lib/findings.c \
	lib/findings.h \
	lib/folder.c \
	lib/folder.h \
	lib/formats/fatsl.c \
	lib/formats/fatsl.h \
	lib/inventory.c \
	lib/inventory.h \
	lib/io.c \
	lib/io.h \
	lib/limits.h \
	lib/map.c \
	lib/map.h \
	lib/mapfile.c \
	lib/mapfile.h \
	lib/marks.c \
	lib/marks.h \
	lib/options.c \
	lib/options.h \
	lib/output.c \
	lib/output.h \
	lib/parallel.c \
	lib/parallel.h \
	lib/paths.c \
	lib/paths.h \
	lib/pool.c \
	lib/pool.h \
	lib/progress.c \
	lib/query.c \
	lib/ranges.c \
	lib/ranges.h \
	lib/salvor.h \
	lib/source.c \
	lib/source.h \
	lib/status.c \
	lib/status.h \
	lib/text.c \
	lib/text.h \
	lib/view.c \
	lib/view.h

BUILT_SOURCES += lib/case/schema.sql.inc
EXTRA_DIST += lib/case/schema.sql
lib/case/schema.sql.inc: lib/case/schema.sql
	$(EMBED)
