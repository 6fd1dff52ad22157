/* E01, the Expert Witness format, through libewf. */
#include <ctype.h>
#include <fcntl.h>
#include <libewf.h>
#include <strings.h>
#include <sys/resource.h>
#include <sys/stat.h>

#include "lib/base/io.h"
#include "lib/source/containers/container.h"

#define SIGNATURE "EVF\t\r\n\xFF"

enum {
    LETTERS = 26,
    LAST_NUMBERED = 99,
    MOST_SEGMENTS = LAST_NUMBERED + 22 * LETTERS * LETTERS,
    SUFFIX_SIZE = 3,
    /* A segment ends in a section of this size, whose type is "next" or "done". */
    LAST_SECTION_SIZE = 76,
    AT_SEGMENT_NUMBER = 9,
    SPARE_DESCRIPTORS = 16,
};

static bool recognise(const struct container_probe *probe)
{
    return memcmp(probe->head, SIGNATURE, sizeof SIGNATURE) == 0;
}

/* E01 to E99, then EAA to ZZZ, in the letter case of the first. */
static const char *segment_name(const struct container *container, unsigned number)
{
    char *name = pool_string(container->pool, container->path);
    char *suffix = name + strlen(name) - SUFFIX_SIZE;
    char first = islower((unsigned char)*suffix) ? 'a' : 'A';
    unsigned beyond = number - LAST_NUMBERED - 1;
    if (toupper((unsigned char)*suffix) != 'S')
        *suffix = (char)(first + 'E' - 'A');
    if (number <= LAST_NUMBERED) {
        suffix[1] = (char)('0' + number / 10);
        suffix[2] = (char)('0' + number % 10);
    } else {
        suffix[0] = (char)(suffix[0] + (int)(beyond / LETTERS / LETTERS));
        suffix[1] = (char)(first + (int)(beyond / LETTERS % LETTERS));
        suffix[2] = (char)(first + (int)(beyond % LETTERS));
    }
    return name;
}

static bool ends_with_section(const char *path, const char *type)
{
    DESCRIPTOR(file) = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    struct stat info;
    char found[sizeof "done"];
    return fstat(file, &info) == 0 && info.st_size > LAST_SECTION_SIZE &&
           io_read(file, (uint64_t)info.st_size - LAST_SECTION_SIZE, found, sizeof found) &&
           memcmp(found, type, sizeof found) == 0;
}

static bool is_first_segment(const char *path)
{
    DESCRIPTOR(file) = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    uint8_t number[sizeof(uint16_t)];
    return io_read(file, AT_SEGMENT_NUMBER, number, sizeof number) && load_le16(number) == 1;
}

static enum salvor_status list_segments(struct container *container)
{
    if (is_first_segment(container->path) && ends_with_section(container->path, "done"))
        return SALVOR_OK;
    const char *dot = strrchr(container->path, '.');
    if (!dot || strlen(dot + 1) != SUFFIX_SIZE || strcasecmp(dot + 1, "img") == 0 ||
        strcasecmp(dot + 1, "raw") == 0)
        return fail(SALVOR_ERROR_INPUT,
                    "%s is one segment of an E01 image; name them all NAME.E01, NAME.E02 and so on",
                    container->path);
    container->parts.count = 0;
    for (unsigned number = 1; number <= MOST_SEGMENTS; number++) {
        TRY(container_add_part(container, segment_name(container, number), "segment"));
        const char *path = *LAST(&container->parts);
        if (ends_with_section(path, "done"))
            return SALVOR_OK;
        if (!ends_with_section(path, "next"))
            return fail(SALVOR_ERROR_INPUT, "the segment %s is cut short; copy it again, or try ewfrecover",
                        path);
    }
    return container_reject(container);
}

/* The places that the imager could not read, and the digest that it took. */
static void read_records(struct container *container)
{
    uint32_t sector = SECTOR;
    uint32_t count = 0;
    (void)libewf_handle_get_bytes_per_sector(container->handle, &sector, NULL);
    (void)libewf_handle_get_number_of_acquiry_errors(container->handle, &count, NULL);
    for (uint32_t i = 0; i < count; i++) {
        uint64_t first = 0;
        uint64_t sectors = 0;
        if (libewf_handle_get_acquiry_error(container->handle, i, &first, &sectors, NULL) == 1)
            ranges_push(container->pool, &container->unread, first * sector,
                        MIN((first + sectors) * sector, container->reader.size));
    }
    ranges_normalise(&container->unread);
    uint8_t md5[CONTAINER_MD5_SIZE];
    if (libewf_handle_get_md5_hash(container->handle, md5, sizeof md5, NULL) != 1)
        return;
    container->md5 = "";
    for (size_t i = 0; i < sizeof md5; i++)
        container->md5 = pool_format(container->pool, "%s%02x", container->md5, md5[i]);
}

/* libewf keeps every segment open. Told to keep fewer, it fails to read them. */
static enum salvor_status check_open_limit(const struct container *container)
{
    struct rlimit limit;
    size_t needed = container->parts.count + SPARE_DESCRIPTORS;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0 || needed <= limit.rlim_cur)
        return SALVOR_OK;
    return fail(SALVOR_ERROR_IO,
                "%s has %zu segments, which is more than may be open at once; run 'ulimit -n %zu' first",
                container->path, container->parts.count, 2 * needed);
}

static enum salvor_status open_ewf(struct container *container)
{
    TRY(list_segments(container));
    TRY(check_open_limit(container));
    libewf_handle_t *handle = NULL;
    if (libewf_handle_initialize(&handle, NULL) != 1)
        out_of_memory();
    container->handle = handle;
    size64_t size = 0;
    if (libewf_handle_open(handle, (char *const *)container->parts.at, (int)container->parts.count,
                           LIBEWF_OPEN_READ, NULL) != 1 ||
        libewf_handle_get_media_size(handle, &size, NULL) != 1)
        return container_reject(container);
    container->reader.size = size;
    read_records(container);
    return SALVOR_OK;
}

/* libewf delivers a chunk whose checksum is wrong all the same, and keeps a list. */
static bool has_checksum_error(const struct container *container, uint64_t offset, size_t size)
{
    uint32_t sector = SECTOR;
    uint32_t count = 0;
    (void)libewf_handle_get_bytes_per_sector(container->handle, &sector, NULL);
    (void)libewf_handle_get_number_of_checksum_errors(container->handle, &count, NULL);
    for (uint32_t i = 0; i < count; i++) {
        uint64_t first = 0;
        uint64_t sectors = 0;
        if (libewf_handle_get_checksum_error(container->handle, i, &first, &sectors, NULL) == 1 &&
            first * sector < offset + size && offset < (first + sectors) * sector)
            return true;
    }
    return false;
}

static bool read_ewf(struct container *container, uint64_t offset, uint8_t *bytes, size_t size)
{
    return libewf_handle_read_random(container->handle, bytes, size, (off64_t)offset, NULL) ==
               (ssize_t)size &&
           !has_checksum_error(container, offset, size);
}

static void close_ewf(struct container *container)
{
    libewf_handle_t *handle = container->handle;
    if (handle)
        (void)libewf_handle_free(&handle, NULL);
}

const struct container_kind ewf_container = {"E01", recognise, open_ewf, read_ewf, close_ewf};
