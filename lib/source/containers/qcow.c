/* QEMU's qcow and qcow2, through libqcow. */
#include <libqcow.h>
#include <limits.h>

#include "lib/source/containers/container.h"

static bool recognise(const struct container_probe *probe)
{
    return memcmp(probe->head, "QFI\xFB", 4) == 0;
}

static enum salvor_status open_qcow(struct container *container)
{
    libqcow_file_t *handle = NULL;
    if (libqcow_file_initialize(&handle, NULL) != 1)
        out_of_memory();
    container->handle = handle;
    size64_t size = 0;
    if (libqcow_file_open(handle, container->path, LIBQCOW_OPEN_READ, NULL) != 1 ||
        libqcow_file_get_media_size(handle, &size, NULL) != 1)
        return container_reject(container);
    container->reader.size = size;
    uint32_t encryption = 0;
    if (libqcow_file_get_encryption_method(handle, &encryption, NULL) != 1 || encryption)
        return container_reject(container);
    uint8_t name[PATH_MAX];
    void *parent = NULL;
    if (libqcow_file_get_utf8_backing_filename(handle, name, sizeof name, NULL) != 1)
        return SALVOR_OK;
    TRY(container_open_parent(container, (const char *)name, &parent));
    return libqcow_file_set_parent_file(handle, parent, NULL) == 1 ? SALVOR_OK : container_reject(container);
}

static bool read_qcow(struct container *container, uint64_t offset, uint8_t *bytes, size_t size)
{
    return libqcow_file_read_buffer_at_offset(container->handle, bytes, size, (off64_t)offset, NULL) == (ssize_t)size;
}

static void close_qcow(struct container *container)
{
    libqcow_file_t *handle = container->handle;
    if (handle)
        (void)libqcow_file_free(&handle, NULL);
}

const struct container_kind qcow_container = {"qcow2", recognise, open_qcow, read_qcow, close_qcow};
