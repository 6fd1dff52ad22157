#include "lib/source/direct.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "lib/base/bytes.h"
#include "lib/base/io.h"
#include "lib/source/device.h"

#define LONGEST_TRANSFER (256 * KIB)
#define ALIGNMENT (4 * KIB)

enum salvor_status direct_open(struct direct *direct, const char *path, const struct stat *identity,
                               int flags)
{
    bool is_device = S_ISBLK(identity->st_mode);
    direct->sector = is_device ? device_sector_size(identity) : 1;
    direct->descriptor = open(path, flags | O_CLOEXEC | (is_device ? O_DIRECT : 0));
    if (direct->descriptor >= 0)
        return SALVOR_OK;
    if (errno == EBUSY)
        return fail(SALVOR_ERROR_REFUSED, "%s is mounted or otherwise in use; unmount it first", path);
    const char *purpose = (flags & O_ACCMODE) == O_RDONLY ? "" : " for writing";
    if (is_device && (errno == EACCES || errno == EPERM) && geteuid() != 0)
        return fail(SALVOR_ERROR_IO,
                    "you have no permission to open the device %s%s; run the same command with sudo", path,
                    purpose);
    return fail_system("cannot open %s%s", path, purpose);
}

void direct_close(struct direct *direct)
{
    io_close(&direct->descriptor);
}

/* The whole sectors of the next transfer, of a range that has come to `at`. */
static struct range next_transfer(const struct direct *direct, uint64_t at, uint64_t end)
{
    uint64_t start = round_down(at, direct->sector);
    return (struct range){start, MIN(start + LONGEST_TRANSFER, round_up(end, direct->sector))};
}

static uint8_t *aligned_room(struct pool *pool, size_t size)
{
    uint8_t *room = pool_alloc(pool, MIN(size, LONGEST_TRANSFER) + 3 * ALIGNMENT, 1);
    return room + (round_up((uintptr_t)room, ALIGNMENT) - (uintptr_t)room);
}

bool direct_read(const struct direct *direct, uint64_t offset, uint8_t *bytes, size_t size)
{
    if ((offset | size | (uintptr_t)bytes) % direct->sector == 0)
        return io_read(direct->descriptor, offset, bytes, size);
    SCRATCH(scratch);
    uint8_t *room = aligned_room(&scratch, size);
    for (uint64_t at = offset, end = offset + size; at < end;) {
        struct range sectors = next_transfer(direct, at, end);
        if (!io_read(direct->descriptor, sectors.start, room, sectors.end - sectors.start))
            return false;
        memcpy(bytes + (at - offset), room + (at - sectors.start), MIN(sectors.end, end) - at);
        at = sectors.end;
    }
    return true;
}

static void read_or_zero(const struct direct *direct, uint64_t offset, uint8_t *sector)
{
    if (!io_read(direct->descriptor, offset, sector, direct->sector))
        memset(sector, 0, direct->sector);
}

bool direct_write(const struct direct *direct, uint64_t offset, const uint8_t *bytes, size_t size)
{
    if (direct->sector == 1)
        return io_write(direct->descriptor, offset, bytes, size);
    SCRATCH(scratch);
    uint8_t *room = aligned_room(&scratch, size);
    for (uint64_t at = offset, end = offset + size; at < end;) {
        struct range sectors = next_transfer(direct, at, end);
        size_t length = sectors.end - sectors.start;
        if (at > sectors.start)
            read_or_zero(direct, sectors.start, room);
        if (end < sectors.end)
            read_or_zero(direct, sectors.end - direct->sector, room + length - direct->sector);
        memcpy(room + (at - sectors.start), bytes + (at - offset), MIN(sectors.end, end) - at);
        if (!io_write(direct->descriptor, sectors.start, room, length))
            return false;
        at = sectors.end;
    }
    return true;
}
