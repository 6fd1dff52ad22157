#include "lib/source/device.h"

#include <dirent.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/sysmacros.h>

#include "lib/base/bytes.h"

enum {
    MOST_DEVICES = 64 /* in one stack */
};

struct stack {
    dev_t devices[MOST_DEVICES];
    size_t count;
};

static const char *attribute_path(char path[PATH_MAX], dev_t device, const char *attribute)
{
    (void)snprintf(path, PATH_MAX, "/sys/dev/block/%u:%u/%s", major(device), minor(device), attribute);
    return path;
}

static bool read_attribute(dev_t device, const char *attribute, char value[PATH_MAX])
{
    FILE *stream = fopen(attribute_path(value, device, attribute), "re");
    if (!stream)
        return false;
    bool read = fgets(value, PATH_MAX, stream) != NULL;
    (void)fclose(stream);
    value[strcspn(value, "\n")] = '\0';
    return read;
}

/* Reads "8:17". */
static dev_t parse_device(const char *text)
{
    char *end = NULL;
    unsigned long high = strtoul(text, &end, 10);
    return *end == ':' ? makedev((unsigned)high, (unsigned)strtoul(end + 1, NULL, 10)) : 0;
}

static void push(struct stack *stack, dev_t device)
{
    if (device && stack->count < MOST_DEVICES)
        stack->devices[stack->count++] = device;
}

static void push_mapped_devices(struct stack *stack, dev_t device)
{
    char value[PATH_MAX];
    DIR *slaves = opendir(attribute_path(value, device, "slaves"));
    if (!slaves)
        return;
    for (const struct dirent *entry; (entry = readdir(slaves));) {
        char attribute[NAME_MAX + sizeof "slaves//dev"];
        (void)snprintf(attribute, sizeof attribute, "slaves/%s/dev", entry->d_name);
        if (entry->d_name[0] != '.' && read_attribute(device, attribute, value))
            push(stack, parse_device(value));
    }
    closedir(slaves);
}

bool device_holds(const struct stat *source, dev_t device)
{
    struct stack stack = {0};
    push(&stack, device);
    for (size_t i = 0; i < stack.count; i++) {
        char value[PATH_MAX];
        struct stat backing;
        device = stack.devices[i];
        if (S_ISBLK(source->st_mode) && device == source->st_rdev)
            return true;
        if (read_attribute(device, "partition", value) && read_attribute(device, "../dev", value))
            push(&stack, parse_device(value));
        if (read_attribute(device, "loop/backing_file", value) && stat(value, &backing) == 0) {
            if (backing.st_dev == source->st_dev && backing.st_ino == source->st_ino)
                return true;
            push(&stack, S_ISBLK(backing.st_mode) ? backing.st_rdev : backing.st_dev);
        }
        push_mapped_devices(&stack, device);
    }
    return false;
}

bool device_is_mounted(const struct stat *source)
{
    FILE *mounts = fopen("/proc/self/mountinfo", "re");
    if (!mounts)
        return false;
    bool mounted = false;
    char *line = NULL;
    for (size_t size = 0; !mounted && getline(&line, &size, mounts) > 0;) {
        /* The third field is the device. FUSE and btrfs name theirs only after the " - " and the type. */
        const char *field = strchr(line, ' ');
        field = field ? strchr(field + 1, ' ') : NULL;
        mounted = field && device_holds(source, parse_device(field + 1));
        char *name = strstr(line, " - ");
        name = name ? strstr(name, " /dev/") : NULL;
        struct stat named;
        if (name) {
            name[1 + strcspn(name + 1, " ")] = '\0';
            mounted |=
                stat(name + 1, &named) == 0 && S_ISBLK(named.st_mode) && device_holds(source, named.st_rdev);
        }
    }
    free(line);
    (void)fclose(mounts);
    return mounted;
}

uint32_t device_sector_size(const struct stat *source)
{
    char value[PATH_MAX];
    /* A partition has no queue of its own. */
    if (!S_ISBLK(source->st_mode) || (!read_attribute(source->st_rdev, "queue/logical_block_size", value) &&
                                      !read_attribute(source->st_rdev, "../queue/logical_block_size", value)))
        return SECTOR;
    unsigned long size = strtoul(value, NULL, 10);
    return is_power_of_two(size) && size >= SECTOR && size <= 4 * KIB ? (uint32_t)size : SECTOR;
}
