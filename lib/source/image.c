#include "lib/source/image.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "lib/base/bytes.h"
#include "lib/base/io.h"
#include "lib/base/parallel.h"
#include "lib/source/direct.h"

struct image_reader {
    struct reader reader;
    struct direct direct;
    pthread_mutex_t lock; /* a device gets one request at a time */
    struct range
        last_data; /* under the lock too; on some file systems, finding its end takes a walk over all of it */
};

static int descriptor_of(const struct reader *reader)
{
    return ((const struct image_reader *)reader)->direct.descriptor;
}

static bool read_image(struct reader *reader, uint64_t offset, uint8_t *bytes, size_t size)
{
    return io_read(descriptor_of(reader), offset, bytes, size);
}

static bool read_device(struct reader *reader, uint64_t offset, uint8_t *bytes, size_t size)
{
    struct image_reader *device = (struct image_reader *)reader;
    LOCKED(&device->lock);
    return direct_read(&device->direct, offset, bytes, size);
}

static bool skip_holes(struct reader *reader, struct range within, struct range *data)
{
    struct image_reader *image = (struct image_reader *)reader;
    LOCKED(&image->lock);
    struct range *known = &image->last_data;
    if (within.start < known->start || within.start >= known->end) {
        off_t first = lseek(descriptor_of(reader), (off_t)within.start, SEEK_DATA);
        if (first < 0)
            return errno != ENXIO;
        if ((uint64_t)first >= within.end)
            return false;
        off_t hole = lseek(descriptor_of(reader), first, SEEK_HOLE);
        *known = (struct range){(uint64_t)first, hole > first ? (uint64_t)hole : reader->size};
    }
    *data = (struct range){MAX(within.start, known->start), MIN(within.end, known->end)};
    return data->start < data->end;
}

static uint64_t send_image(struct reader *reader, struct range range, int file)
{
    off_t from = (off_t)range.start;
    off_t to = from;
    while ((uint64_t)to < range.end &&
           copy_file_range(descriptor_of(reader), &from, file, &to, range.end - (uint64_t)to, 0) > 0)
        continue;
    return (uint64_t)to;
}

static void close_image(struct reader *reader)
{
    direct_close(&((struct image_reader *)reader)->direct);
    pthread_mutex_destroy(&((struct image_reader *)reader)->lock);
}

static const struct reader_ops image_ops = {
    .read = read_image, .next_data = skip_holes, .send = send_image, .close = close_image};
static const struct reader_ops device_ops = {.read = read_device, .close = close_image};

enum salvor_status image_reader_open(struct pool *pool, const char *path, const struct stat *identity,
                                     struct reader **result)
{
    struct image_reader *image = NEW(pool, struct image_reader);
    *result = &image->reader;
    image->reader.ops = S_ISBLK(identity->st_mode) ? &device_ops : &image_ops;
    pthread_mutex_init(&image->lock, NULL);
    TRY(direct_open(&image->direct, path, identity, O_RDONLY | O_NONBLOCK));
    off_t size = lseek(image->direct.descriptor, 0, SEEK_END);
    if (size < 0)
        return fail_system("cannot find the size of %s", path);
    if (size == 0)
        return fail(
            SALVOR_ERROR_INPUT,
            S_ISBLK(identity->st_mode) ? "%s is empty; is there a card in the reader?" : "%s is empty", path);
    image->reader.size = (uint64_t)size;
    return SALVOR_OK;
}
