/* The directories of TIFF files, camera raws, EXIF blocks and multi-picture indexes. */
#ifndef LIB_MEDIA_TIFF_H
#define LIB_MEDIA_TIFF_H

#include "lib/media/view.h"

enum {
    TAG_PREVIEW = 0x201,
    TAG_PREVIEW_SIZE = 0x202,
    TAG_EXIF_DIRECTORY = 0x8769,
};

/* Offsets count from `base`, where the byte-order mark is. */
struct tiff {
    struct view *view;
    uint64_t base;
    uint64_t size;
    bool big_endian;
    size_t word; /* the size of an offset: 4, or 8 in a BigTIFF */
    uint64_t first_directory;
};

struct ifd {
    uint64_t fields; /* the offset of the first */
    uint64_t count;
    uint64_t end;
    uint64_t next;
};

struct ifd_field {
    uint16_t tag;
    size_t unit; /* the size of one value; 0 for a type that TIFF does not have */
    uint64_t count;
    uint64_t offset; /* of the values, be they inside the field or elsewhere */
};

bool tiff_open(struct tiff *tiff, struct view *view, uint64_t base, uint64_t size);
/* An integer of `size` bytes, or 0 if it lies outside. */
uint64_t tiff_integer(const struct tiff *tiff, uint64_t offset, size_t size);
bool ifd_open(const struct tiff *tiff, uint64_t offset, struct ifd *ifd);
struct ifd_field ifd_field(const struct tiff *tiff, const struct ifd *ifd, uint64_t index);
bool ifd_find(const struct tiff *tiff, const struct ifd *ifd, uint16_t tag, struct ifd_field *field);
uint64_t ifd_value(const struct tiff *tiff, const struct ifd_field *field, uint64_t index);
/* The first value of the field with this tag, or 0. */
uint64_t ifd_number(const struct tiff *tiff, const struct ifd *ifd, uint16_t tag);

/* When the picture was taken, by the EXIF block at `base`, with or without its "Exif" prefix; or NO_TIME. */
int64_t exif_date(struct view *view, uint64_t base, uint64_t size);
/* Where in the view that block has its small JPEG; empty if it names none. */
struct range exif_preview(struct view *view, uint64_t base, uint64_t size);

#endif
