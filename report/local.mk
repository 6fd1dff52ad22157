libcore_la_SOURCES += \
	report/document.c \
	report/document.h \
	report/json.c \
	report/json.h \
	report/report.c \
	report/report.h \
	report/stream.c \
	report/terminal.c \
	report/tree.c \
	report/tree.h \
	report/verdict.c \
	report/verdict.h \
	report/words.c \
	report/words.h \
	report/yaml.c
