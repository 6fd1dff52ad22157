/*
 * QEMU's qcow and qcow2, through libqcow. That ignores the mark of a zeroed cluster, and lets a read of the
 * backing file run on over the clusters that replace it. So it is asked only for clusters that the file
 * holds.
 */
#include <fcntl.h>
#include <libqcow.h>
#include <limits.h>

#include "lib/base/io.h"
#include "lib/source/containers/container.h"

#define OFFSET_MASK UINT64_C(0x00FFFFFFFFFFFE00)
#define COMPRESSED (UINT64_C(1) << 62)
#define ZEROED UINT64_C(1)

enum {
    AT_VERSION = 4,
    AT_CLUSTER_BITS = 20,
    AT_V1_CLUSTER_BITS = 32,
    AT_V1_TABLE_BITS = 33,
    AT_TOP_TABLE = 40,
    HEADER_SIZE = 48,
    ENTRY_BITS = 3,
    FEWEST_CLUSTER_BITS = 9,
    MOST_BITS = 21,
};

enum cluster {
    CLUSTER_UNREADABLE,
    CLUSTER_ABSENT,
    CLUSTER_ZEROED,
    CLUSTER_HELD,
};

struct qcow {
    libqcow_file_t *file;
    int descriptor;
    uint32_t version;
    uint32_t cluster_bits;
    uint32_t table_bits; /* of the number of entries in a table of the second level */
    uint64_t top_table;
};

static bool recognise(const struct container_probe *probe)
{
    return memcmp(probe->head, "QFI\xFB", 4) == 0;
}

static bool read_header(struct qcow *qcow)
{
    uint8_t header[HEADER_SIZE];
    if (!io_read(qcow->descriptor, 0, header, sizeof header))
        return false;
    qcow->version = load_be32(header + AT_VERSION);
    qcow->cluster_bits =
        qcow->version == 1 ? header[AT_V1_CLUSTER_BITS] : load_be32(header + AT_CLUSTER_BITS);
    qcow->table_bits = qcow->version == 1 ? header[AT_V1_TABLE_BITS] : qcow->cluster_bits - ENTRY_BITS;
    qcow->top_table = load_be64(header + AT_TOP_TABLE);
    return qcow->cluster_bits >= FEWEST_CLUSTER_BITS && qcow->cluster_bits <= MOST_BITS &&
           qcow->table_bits <= MOST_BITS;
}

static enum salvor_status open_qcow(struct container *container)
{
    struct qcow *qcow = container->handle = NEW(container->pool, struct qcow);
    qcow->descriptor = open(container->path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (libqcow_file_initialize(&qcow->file, NULL) != 1)
        out_of_memory();
    size64_t size = 0;
    uint32_t encryption = 0;
    if (!read_header(qcow) || libqcow_file_open(qcow->file, container->path, LIBQCOW_OPEN_READ, NULL) != 1 ||
        libqcow_file_get_media_size(qcow->file, &size, NULL) != 1 ||
        libqcow_file_get_encryption_method(qcow->file, &encryption, NULL) != 1 || encryption)
        return container_reject(container);
    container->reader.size = size;
    uint8_t name[PATH_MAX];
    void *parent = NULL;
    if (libqcow_file_get_utf8_backing_filename(qcow->file, name, sizeof name, NULL) != 1)
        return SALVOR_OK;
    TRY(container_open_parent(container, (const char *)name, &parent));
    return libqcow_file_set_parent_file(qcow->file, ((struct qcow *)parent)->file, NULL) == 1
               ? SALVOR_OK
               : container_reject(container);
}

static bool read_entry(const struct qcow *qcow, uint64_t table, uint64_t index, uint64_t *entry)
{
    uint8_t raw[sizeof *entry] = {0};
    bool is_read = io_read(qcow->descriptor, table + index * sizeof raw, raw, sizeof raw);
    *entry = load_be64(raw);
    return is_read;
}

static enum cluster look_up(const struct qcow *qcow, uint64_t number)
{
    uint64_t table = 0;
    uint64_t entry = 0;
    if (!read_entry(qcow, qcow->top_table, number >> qcow->table_bits, &table))
        return CLUSTER_UNREADABLE;
    table &= OFFSET_MASK;
    if (table && !read_entry(qcow, table, number % (UINT64_C(1) << qcow->table_bits), &entry))
        return CLUSTER_UNREADABLE;
    if (qcow->version == 1 || entry & COMPRESSED)
        return entry ? CLUSTER_HELD : CLUSTER_ABSENT;
    if (entry & ZEROED)
        return CLUSTER_ZEROED;
    return entry & OFFSET_MASK ? CLUSTER_HELD : CLUSTER_ABSENT;
}

static bool read_in_cluster(struct container *container, uint64_t offset, uint8_t *bytes, size_t size)
{
    const struct qcow *qcow = container->handle;
    enum cluster cluster = look_up(qcow, offset >> qcow->cluster_bits);
    if (cluster == CLUSTER_HELD)
        return libqcow_file_read_buffer_at_offset(qcow->file, bytes, size, (off64_t)offset, NULL) ==
               (ssize_t)size;
    if (cluster == CLUSTER_ABSENT && container->reader.below)
        return reader_read(container->reader.below, offset, bytes, size);
    memset(bytes, 0, size);
    return cluster != CLUSTER_UNREADABLE;
}

static bool read_qcow(struct container *container, uint64_t offset, uint8_t *bytes, size_t size)
{
    uint64_t cluster = UINT64_C(1) << ((const struct qcow *)container->handle)->cluster_bits;
    for (size_t done = 0, step; done < size; done += step) {
        step = MIN(size - done, cluster - (offset + done) % cluster);
        if (!read_in_cluster(container, offset + done, bytes + done, step))
            return false;
    }
    return true;
}

static void close_qcow(struct container *container)
{
    struct qcow *qcow = container->handle;
    if (!qcow)
        return;
    io_close(&qcow->descriptor);
    (void)libqcow_file_free(&qcow->file, NULL);
}

const struct container_kind qcow_container = {"qcow2", recognise, open_qcow, read_qcow, close_qcow};
