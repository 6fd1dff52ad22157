#include "lib/source/image.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "lib/base/bytes.h"
#include "lib/base/io.h"

struct image_reader {
    struct reader reader;
    int descriptor;
};

static int descriptor_of(const struct reader *reader)
{
    return ((const struct image_reader *)reader)->descriptor;
}

static bool read_image(struct reader *reader, uint64_t offset, uint8_t *bytes, size_t size)
{
    return io_read(descriptor_of(reader), offset, bytes, size);
}

static bool skip_holes(struct reader *reader, struct range within, struct range *data)
{
    off_t first = lseek(descriptor_of(reader), (off_t)within.start, SEEK_DATA);
    if (first < 0)
        return errno != ENXIO;
    data->start = (uint64_t)first;
    off_t hole = data->start < data->end ? lseek(descriptor_of(reader), first, SEEK_HOLE) : -1;
    if (hole > first)
        data->end = MIN(data->end, (uint64_t)hole);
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
    io_close(&((struct image_reader *)reader)->descriptor);
}

static const struct reader_ops image_ops = {
    .read = read_image, .next_data = skip_holes, .send = send_image, .close = close_image};
static const struct reader_ops device_ops = {.read = read_image, .close = close_image};

enum salvor_status image_reader_open(struct pool *pool, const char *path, bool is_device,
                                     struct reader **result)
{
    struct image_reader *image = NEW(pool, struct image_reader);
    *result = &image->reader;
    image->reader.ops = is_device ? &device_ops : &image_ops;
    image->descriptor = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (image->descriptor < 0)
        return fail_system("cannot open %s", path);
    off_t size = lseek(image->descriptor, 0, SEEK_END);
    if (size < 0)
        return fail_system("cannot find the size of %s", path);
    if (size == 0)
        return fail(SALVOR_ERROR_INPUT, "%s is empty", path);
    image->reader.size = (uint64_t)size;
    return SALVOR_OK;
}
