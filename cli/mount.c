#include "cli/mount.h"

#include "cli/outcome.h"

#ifdef HAVE_FUSE

#define FUSE_USE_VERSION 31

#include <dirent.h>
#include <errno.h>
#include <fuse.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/signals.h"
#include "cli/sudo.h"

#define SETTINGS "-oro,nosuid,nodev,noexec,fsname=salvor,subtype=salvor"

enum {
    SETTINGS_SIZE = 160,
    STAT_BLOCK = 512,
    CACHE_SECONDS = 3600, /* nothing ever changes */
    DOT_ENTRIES = 2,
    MESSAGE_SIZE = 1024,
};

static const char device[] = "/dev/fuse";

/* The file system */

static const salvor_browser *browser(void)
{
    return fuse_get_context()->private_data;
}

static void *start(struct fuse_conn_info *connection, struct fuse_config *config)
{
    (void)connection;
    config->kernel_cache = 1;
    config->entry_timeout = config->attr_timeout = config->negative_timeout = CACHE_SECONDS;
    return fuse_get_context()->private_data;
}

/* The modes are those of extracted files, so that a copy can be worked on. The mount itself is read-only. */
static int describe(const char *path, struct stat *info, struct fuse_file_info *opened)
{
    (void)opened;
    const salvor_file *file = NULL;
    if (!salvor_lookup(browser(), path, &file))
        return -ENOENT;
    int64_t modified = 0;
    int64_t accessed = 0;
    salvor_lookup_times(browser(), path, &modified, &accessed);
    off_t size = file ? (off_t)salvor_file_stored_size(file) : 0;
    *info = (struct stat){
        .st_mode = file ? S_IFREG | 0644 : S_IFDIR | 0755,
        .st_nlink = 1, /* which for a folder means that its subfolders are not counted */
        .st_uid = getuid(),
        .st_gid = getgid(),
        .st_size = size,
        .st_blocks = (size + STAT_BLOCK - 1) / STAT_BLOCK,
        .st_atim.tv_sec = (time_t)accessed,
        .st_mtim.tv_sec = (time_t)modified,
        .st_ctim.tv_sec = (time_t)modified,
    };
    return 0;
}

static int list(const char *path, void *entries, fuse_fill_dir_t add, off_t first,
                struct fuse_file_info *opened, enum fuse_readdir_flags flags)
{
    static const char *const dots[DOT_ENTRIES] = {".", ".."};
    (void)opened;
    (void)flags;
    for (size_t index = (size_t)first;; index++) {
        const salvor_file *file = NULL;
        const char *name = index < DOT_ENTRIES
                               ? dots[index]
                               : salvor_folder_entry(browser(), path, index - DOT_ENTRIES, &file);
        if (!name ||
            add(entries, name, &(struct stat){.st_mode = file ? S_IFREG : S_IFDIR}, (off_t)index + 1, 0))
            return 0;
    }
}

/* Extraction would record a new read error. Here nothing can, so zeros must not pass for the file's bytes. */
static int read_file(const char *path, char *bytes, size_t size, off_t position,
                     struct fuse_file_info *opened)
{
    (void)opened;
    const salvor_file *file = NULL;
    size_t count = 0;
    if (!salvor_lookup(browser(), path, &file) || !file)
        return -ENOENT;
    if (salvor_read(browser(), file, (uint64_t)position, bytes, size, &count) != SALVOR_OK ||
        salvor_read_failed(browser(), file, (uint64_t)position, count))
        return -EIO;
    return (int)count;
}

/* Mounting */

FORMAT_AT(2, 0) static void relay_message(enum fuse_log_level level, const char *format, va_list arguments)
{
    char text[MESSAGE_SIZE];
    (void)vsnprintf(text, sizeof text, format, arguments);
    if (level <= FUSE_LOG_WARNING)
        complain("%.*s", (int)strcspn(text, "\n"), text);
}

/* A mount hides what the folder holds, which might be the source itself. */
static enum exit_code expect_empty(const char *folder)
{
    DIR *stream = opendir(folder);
    if (!stream)
        return give_up("cannot mount on %s: %s; name an empty folder", folder, strerror(errno));
    bool empty = true;
    for (const struct dirent *entry; empty && (entry = readdir(stream));)
        empty = strcmp(entry->d_name, ".") == 0 || strcmp(entry->d_name, "..") == 0;
    closedir(stream);
    return empty ? EXIT_DONE : give_up("cannot mount on %s, which is not empty", folder);
}

enum exit_code mount_prepare(struct mount *mount, const char *folder)
{
    mount->folder = folder;
    enum exit_code code = expect_empty(folder);
    if (code != EXIT_DONE)
        return code;
    if (access(device, R_OK | W_OK) != 0)
        return give_up("cannot mount without %s: %s; 'salvor extract' writes the same files", device,
                       strerror(errno));
    /* The server leaves the working directory, and must still find the folder to unmount it. */
    mount->place = realpath(folder, NULL);
    return mount->place ? EXIT_DONE : give_up("cannot mount on %s: %s", folder, strerror(errno));
}

enum exit_code mount_attach(struct mount *mount)
{
    static const struct fuse_operations operations = {
        .init = start, .getattr = describe, .readdir = list, .read = read_file};
    char program[] = "salvor";
    char settings[SETTINGS_SIZE] = SETTINGS;
    unsigned user = 0;
    unsigned group = 0;
    /* FUSE lets in only whoever has mounted. Under sudo the kernel is to let in the caller, and nobody else.
     */
    if (sudo_caller(&user, &group))
        (void)snprintf(settings, sizeof settings,
                       SETTINGS ",allow_other,default_permissions,uid=%u,gid=%u,umask=077", user, group);
    char *words[] = {program, settings, NULL};
    struct fuse_args arguments = FUSE_ARGS_INIT(2, words);
    fuse_set_log_func(relay_message);
    terminal_end_progress();
    mount->fuse = fuse_new(&arguments, &operations, sizeof operations, mount->browser);
    fuse_opt_free_args(&arguments);
    mount->attached = mount->fuse && fuse_mount(mount->fuse, mount->place) == 0;
    if (!mount->attached)
        return give_up(
            "cannot mount on %s; that takes the program fusermount3, and a folder that you may write to",
            mount->folder);
    return EXIT_DONE;
}

/* One thread serves all, which is how a card is best read. */
enum exit_code mount_serve(struct mount *mount)
{
    struct fuse_session *session = fuse_get_session(mount->fuse);
    (void)fflush(stdout);
    if (signals_interrupted())
        return EXIT_INTERRUPTED;
    signals_release();
    if (fuse_set_signal_handlers(session) != 0)
        return give_up("cannot serve %s", mount->folder);
    bool served = fuse_daemonize(0) == 0 && fuse_loop(mount->fuse) >= 0;
    fuse_remove_signal_handlers(session);
    return served ? EXIT_DONE : give_up("cannot serve %s", mount->folder);
}

void mount_close(struct mount *mount)
{
    if (mount->attached)
        fuse_unmount(mount->fuse);
    if (mount->fuse)
        fuse_destroy(mount->fuse);
    salvor_browser_close(mount->browser);
    free(mount->place);
}

#else

static enum exit_code refuse(const struct mount *mount)
{
    return give_up("cannot mount on %s: this salvor was built without libfuse 3; install the Debian packages "
                   "libfuse3-dev and fuse3 and build it again, or use 'salvor extract'",
                   mount->folder);
}

enum exit_code mount_prepare(struct mount *mount, const char *folder)
{
    mount->folder = folder;
    return refuse(mount);
}

enum exit_code mount_attach(struct mount *mount)
{
    return refuse(mount);
}

enum exit_code mount_serve(struct mount *mount)
{
    return refuse(mount);
}

void mount_close(struct mount *mount)
{
    salvor_browser_close(mount->browser);
}

#endif
