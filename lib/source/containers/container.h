/*
 * Images that are not one raw file: split ones, E01, and the disks of virtual machines. Of the other files
 * that a container names, only those beside it are opened.
 */
#ifndef LIB_SOURCE_CONTAINERS_CONTAINER_H
#define LIB_SOURCE_CONTAINERS_CONTAINER_H

#include "lib/api/options.h"
#include "lib/base/bytes.h"
#include "lib/source/reader.h"

enum {
    CONTAINER_MD5_SIZE = 16,
};

struct container {
    struct reader reader; /* `below` is the container that this one only records the changes to, or NULL */
    const struct container_kind *kind;
    struct pool *pool;
    pthread_mutex_t lock; /* a library's handle serves one thread at a time */
    void *handle;
    void *files; /* for a library that is handed its files open */
    const char *path;
    unsigned depth;       /* how many containers rest on this one */
    struct words parts;   /* the paths of all files that it is made of, its parents' too */
    struct ranges unread; /* what it records as not having been read from the medium */
    const char *md5;      /* of the medium, as it records it; or NULL */
};

/* The path of a file, and its first and last sector. */
struct container_probe {
    const char *path;
    uint8_t head[SECTOR];
    uint8_t tail[SECTOR];
};

struct container_kind {
    const char *name; /* as it is stored and reported */
    bool (*recognise)(const struct container_probe *probe);
    /* Sets the handle and the size. */
    enum salvor_status (*open)(struct container *container);
    bool (*read)(struct container *container, uint64_t offset, uint8_t *bytes, size_t size);
    /* Also after a failure to open. */
    void (*close)(struct container *container);
};

extern const struct container_kind split_container, ewf_container, qcow_container, vmdk_container,
    vhd_container, vhdx_container;

/*
 * Leaves NULL in `result` if the file is no container. Otherwise leaves it there even if it then fails, for
 * the caller to close its reader.
 */
enum salvor_status container_open(struct pool *pool, const char *path, struct container **result);
/* Whether `path` is one of the files of the container at `source`. */
bool container_has_part(const char *source, const char *path);

/* For the kinds. */

/* Adds the file beside the container that has the last part of this name. `role` is for the message if it is
 * not there. */
enum salvor_status container_add_part(struct container *container, const char *name, const char *role);
/* Opens the container that this one rests on, which must be of its own kind, and gives its handle. */
enum salvor_status container_open_parent(struct container *container, const char *name, void **handle);
/* Fails because the library makes no sense of the file. */
enum salvor_status container_reject(const struct container *container);

#endif
