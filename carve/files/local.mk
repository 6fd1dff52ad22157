libcore_la_SOURCES += \
	carve/files/carver.c \
	carve/files/carver.h
