#include "cli/sudo.h"

#include <linux/capability.h>
#include <stdlib.h>
#include <sys/fsuid.h>
#include <sys/syscall.h>
#include <unistd.h>

static bool read_id(const char *variable, unsigned *id)
{
    const char *text = getenv(variable);
    char *end = NULL;
    unsigned long value = text ? strtoul(text, &end, 10) : 0;
    *id = (unsigned)value;
    return text && *text && !*end && value == *id;
}

bool sudo_caller(unsigned *user, unsigned *group)
{
    return geteuid() == 0 && read_id("SUDO_UID", user) && read_id("SUDO_GID", group) && *user;
}

/* New files take the file-system identity, so nothing is left to hand over, however the run ends. */
void sudo_create_as_caller(void)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct rights[_LINUX_CAPABILITY_U32S_3];
    unsigned user = 0;
    unsigned group = 0;
    if (!sudo_caller(&user, &group) || syscall(SYS_capget, &header, rights) != 0)
        return;
    (void)setfsgid(group);
    (void)setfsuid(user);
    /* Leaving root's identity has switched off its rights over files. */
    if (syscall(SYS_capset, &header, rights) != 0) {
        (void)setfsuid(0);
        (void)setfsgid(getegid());
    }
}
