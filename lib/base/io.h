/* Whole reads and writes on descriptors, and ways into a folder that follow no symbolic link. */
#ifndef LIB_BASE_IO_H
#define LIB_BASE_IO_H

#include "lib/base/pool.h"

/* Declares a descriptor that is closed at the end of the scope unless it is negative. */
#define DESCRIPTOR(name) CLOSED_BY(io_close) int name

void io_close(int *descriptor);
/* Closes a file that was written. False, with the cause in errno, if that reports an error. */
bool io_finish(int *descriptor);

/* These two leave the cause in errno. A read that meets the end of the file fails with ENODATA. */
bool io_read(int descriptor, uint64_t offset, void *bytes, size_t size);
bool io_write(int descriptor, uint64_t offset, const void *bytes, size_t size);

/* Reads all of a file or pipe. `what` names its role in messages, such as "mapfile". */
enum salvor_status io_read_file(struct pool *pool, const char *path, const char *what, uint64_t limit,
                                struct buffer *content);

/* Opens the folder that the first `size` bytes of `path` name below `top`, creating it if asked; or -1. */
int io_open_folder(int top, const char *path, size_t size, bool create);

/* The folder that holds `path`: "." if it names none. */
char *io_parent(struct pool *pool, const char *path);

#endif
