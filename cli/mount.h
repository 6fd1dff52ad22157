/* Shows a browser as a read-only file system, through FUSE. A build without libfuse only says so. */
#ifndef CLI_MOUNT_H
#define CLI_MOUNT_H

#include "cli/syntax.h"

struct mount {
    const char *folder; /* as the user named it */
    char *place;        /* the same, absolute */
    salvor_browser *browser;
    struct fuse *fuse;
    bool attached;
};

/* Declares a mount that is ended at the end of the scope, and its browser closed. */
#define MOUNT(name) __attribute__((cleanup(mount_close))) struct mount name = {0}

/* Says why nothing can be mounted on `folder`, if that can be told beforehand. */
enum exit_code mount_prepare(struct mount *mount, const char *folder);
/* Mounts the browser. Whoever looks into the folder then waits for mount_serve(). */
enum exit_code mount_attach(struct mount *mount);
/* Exits with success, and returns in a process of the background once the folder has been unmounted. */
enum exit_code mount_serve(struct mount *mount);
void mount_close(struct mount *mount);

#endif
