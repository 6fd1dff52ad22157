/* Microsoft's VHD and VHDX, through libvhdi. */
#include <libvhdi.h>
#include <limits.h>

#include "lib/source/containers/container.h"

#define COOKIE "conectix"

enum {
    AT_CHECKSUM = 64,
};

static bool is_sound_footer(const uint8_t footer[SECTOR])
{
    uint32_t sum = 0;
    for (size_t i = 0; i < SECTOR; i++)
        sum += i / sizeof sum == AT_CHECKSUM / sizeof sum ? 0 : footer[i];
    return memcmp(footer, COOKIE, strlen(COOKIE)) == 0 && load_be32(footer + AT_CHECKSUM) == ~sum;
}

/* A VHD of fixed size is a raw image, followed by one sector. If that is damaged, it is still a raw image. */
static bool recognise_vhd(const struct container_probe *probe)
{
    return memcmp(probe->head, COOKIE, strlen(COOKIE)) == 0 || is_sound_footer(probe->tail);
}

static bool recognise_vhdx(const struct container_probe *probe)
{
    return memcmp(probe->head, "vhdxfile", 8) == 0;
}

static enum salvor_status open_vhd(struct container *container)
{
    libvhdi_file_t *handle = NULL;
    if (libvhdi_file_initialize(&handle, NULL) != 1)
        out_of_memory();
    container->handle = handle;
    size64_t size = 0;
    if (libvhdi_file_open(handle, container->path, LIBVHDI_OPEN_READ, NULL) != 1 ||
        libvhdi_file_get_media_size(handle, &size, NULL) != 1)
        return container_reject(container);
    container->reader.size = size;
    uint8_t name[PATH_MAX];
    void *parent = NULL;
    if (libvhdi_file_get_utf8_parent_filename(handle, name, sizeof name, NULL) != 1)
        return SALVOR_OK;
    TRY(container_open_parent(container, (const char *)name, &parent));
    return libvhdi_file_set_parent_file(handle, parent, NULL) == 1 ? SALVOR_OK : container_reject(container);
}

static bool read_vhd(struct container *container, uint64_t offset, uint8_t *bytes, size_t size)
{
    return libvhdi_file_read_buffer_at_offset(container->handle, bytes, size, (off64_t)offset, NULL) ==
           (ssize_t)size;
}

static void close_vhd(struct container *container)
{
    libvhdi_file_t *handle = container->handle;
    if (handle)
        (void)libvhdi_file_free(&handle, NULL);
}

const struct container_kind vhd_container = {"VHD", recognise_vhd, open_vhd, read_vhd, close_vhd};
const struct container_kind vhdx_container = {"VHDX", recognise_vhdx, open_vhd, read_vhd, close_vhd};
