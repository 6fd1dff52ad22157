libcore_la_SOURCES += \
	carve/files/carver.c \
	carve/files/carver.h \
	carve/files/ifd.c \
	carve/files/ifd.h \
	carve/files/inflate.c \
	carve/files/inflate.h \
	carve/files/jpeg.c \
	carve/files/jpeg.h \
	carve/files/jpeg_decode.c \
	carve/files/jpeg_walk.c \
	carve/files/png.c \
	carve/files/walk.c \
	carve/files/walk.h
