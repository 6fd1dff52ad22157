/* Finds the copy of a volume in or around a folder that the user has named. */
#ifndef LIB_SOURCE_COPY_H
#define LIB_SOURCE_COPY_H

#include "lib/api/options.h"
#include "lib/formats/format.h"

struct copy {
    const struct format *format;
    const char *top;         /* the path that stands for the volume's root */
    const char *data_folder; /* set if only this entry of the top, and its companion, belong to the copy */
};

/* `path` holds the data folder, however deep and under whatever name, or is that folder. */
enum salvor_status copy_find(struct pool *pool, const char *path, struct copy *copy);
/* The entries of a folder, sorted. False, with errno set, if it cannot be read. */
bool copy_read_names(struct pool *pool, int folder, struct words *names);

#endif
