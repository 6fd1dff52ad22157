/* VMware's VMDK, through libvmdk. */
#include <fcntl.h>
#include <libbfio.h>
#include <libvmdk.h>
#include <limits.h>

#include "lib/base/io.h"
#include "lib/source/containers/container.h"

#define DESCRIPTOR_START "# Disk DescriptorFile"

enum {
    AT_FLAGS = 8,
    HAS_ZEROED_GRAINS = 1 << 2,
};

static bool recognise(const struct container_probe *probe)
{
    return memcmp(probe->head, "KDMV", 4) == 0 ||
           memcmp(probe->head, DESCRIPTOR_START, strlen(DESCRIPTOR_START)) == 0;
}

/* False for an extent that has no file. */
static bool name_extent(const struct container *container, int index, char name[PATH_MAX])
{
    libvmdk_extent_descriptor_t *extent = NULL;
    bool named = libvmdk_handle_get_extent_descriptor(container->handle, index, &extent, NULL) == 1 &&
                 libvmdk_extent_descriptor_get_utf8_filename(extent, (uint8_t *)name, PATH_MAX, NULL) == 1;
    if (extent)
        (void)libvmdk_extent_descriptor_free(&extent, NULL);
    return named;
}

/* libvmdk takes the mark of a zeroed grain for a place in the file. */
static bool has_zeroed_grains(const char *path)
{
    DESCRIPTOR(file) = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    uint8_t header[AT_FLAGS + sizeof(uint32_t)];
    return io_read(file, 0, header, sizeof header) && memcmp(header, "KDMV", 4) == 0 &&
           load_le32(header + AT_FLAGS) & HAS_ZEROED_GRAINS;
}

static bool add_extent_file(libbfio_pool_t *files, int index, const char *path)
{
    libbfio_handle_t *file = NULL;
    if (libbfio_file_initialize(&file, NULL) != 1)
        out_of_memory();
    if (libbfio_file_set_name(file, path, strlen(path), NULL) == 1 &&
        libbfio_pool_set_handle(files, index, file, LIBBFIO_OPEN_READ, NULL) == 1)
        return true;
    (void)libbfio_handle_free(&file, NULL);
    return false;
}

/* The files are chosen here, since libvmdk would follow any path. A disk in one file may have been renamed.
 */
static enum salvor_status open_extents(struct container *container)
{
    int count = 0;
    int type = 0;
    libbfio_pool_t *files = NULL;
    (void)libvmdk_handle_get_number_of_extents(container->handle, &count, NULL);
    (void)libvmdk_handle_get_disk_type(container->handle, &type, NULL);
    bool is_single =
        type == LIBVMDK_DISK_TYPE_MONOLITHIC_SPARSE || type == LIBVMDK_DISK_TYPE_STREAM_OPTIMIZED;
    /* With a limit on open files, libbfio fails reads from those that it has closed. */
    if (libbfio_pool_initialize(&files, count, LIBBFIO_POOL_UNLIMITED_NUMBER_OF_OPEN_HANDLES, NULL) != 1)
        return container_reject(container);
    container->files = files;
    for (int i = 0; i < count; i++) {
        char name[PATH_MAX];
        if (!name_extent(container, i, name))
            continue;
        if (!is_single)
            TRY(container_add_part(container, name, "extent"));
        if (has_zeroed_grains(*LAST(&container->parts)) ||
            !add_extent_file(files, i, *LAST(&container->parts)))
            return container_reject(container);
    }
    return libvmdk_handle_open_extent_data_files_file_io_pool(container->handle, files, NULL) == 1
               ? SALVOR_OK
               : container_reject(container);
}

static enum salvor_status open_vmdk(struct container *container)
{
    libvmdk_handle_t *handle = NULL;
    if (libvmdk_handle_initialize(&handle, NULL) != 1)
        out_of_memory();
    container->handle = handle;
    size64_t size = 0;
    if (libvmdk_handle_open(handle, container->path, LIBVMDK_OPEN_READ, NULL) != 1 ||
        libvmdk_handle_get_media_size(handle, &size, NULL) != 1)
        return container_reject(container);
    container->reader.size = size;
    TRY(open_extents(container));
    uint8_t name[PATH_MAX];
    void *parent = NULL;
    if (libvmdk_handle_get_utf8_parent_filename(handle, name, sizeof name, NULL) != 1)
        return SALVOR_OK;
    TRY(container_open_parent(container, (const char *)name, &parent));
    return libvmdk_handle_set_parent_handle(handle, parent, NULL) == 1 ? SALVOR_OK
                                                                       : container_reject(container);
}

static bool read_vmdk(struct container *container, uint64_t offset, uint8_t *bytes, size_t size)
{
    return libvmdk_handle_read_buffer_at_offset(container->handle, bytes, size, (off64_t)offset, NULL) ==
           (ssize_t)size;
}

static void close_vmdk(struct container *container)
{
    libvmdk_handle_t *handle = container->handle;
    if (handle)
        (void)libvmdk_handle_free(&handle, NULL);
    libbfio_pool_t *files = container->files;
    if (files)
        (void)libbfio_pool_free(&files, NULL);
}

const struct container_kind vmdk_container = {"VMDK", recognise, open_vmdk, read_vmdk, close_vmdk};
