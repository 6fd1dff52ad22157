#include "carve/films/decoder.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "lib/media/decoder_protocol.h"

#ifndef PKGLIBEXECDIR
#define PKGLIBEXECDIR "/usr/local/libexec/salvor"
#endif

/* The program limits its own use of the processor. This is for one that has stopped altogether. */
#define LONGEST_SILENCE_MS 60000
/* After so many deaths, a stream is not worth another start. */
#define MOST_FAILURES 4

static bool is_program(char path[PATH_MAX], const char *folder, const char *name)
{
    return snprintf(path, PATH_MAX, "%s%s", folder, name) < PATH_MAX && access(path, X_OK) == 0;
}

/* In a build folder, in an installation that may have been moved, and where it was to be installed. */
static bool find_program(char path[PATH_MAX])
{
    const char *named = secure_getenv("SALVOR_DECODER");
    if (named)
        return is_program(path, "", named);
    char own[PATH_MAX] = "";
    char *slash = readlink("/proc/self/exe", own, sizeof own - 1) > 0 ? strrchr(own, '/') : NULL;
    if (slash) {
        slash[1] = '\0';
        if (is_program(path, own, DECODER_PROGRAM) ||
            is_program(path, own, "../libexec/salvor/" DECODER_PROGRAM))
            return true;
    }
    return is_program(path, PKGLIBEXECDIR, "/" DECODER_PROGRAM);
}

bool decoder_is_installed(void)
{
    char path[PATH_MAX];
    return find_program(path);
}

/* It gets no descriptor but the socket, and a process group of its own, which a Ctrl-C does not reach. */
static pid_t spawn(char *path, int socket)
{
    posix_spawn_file_actions_t actions;
    posix_spawnattr_t attributes;
    sigset_t none;
    sigset_t all;
    sigemptyset(&none);
    sigfillset(&all);
    posix_spawn_file_actions_init(&actions);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawnattr_setsigdefault(&attributes, &all);
    posix_spawnattr_setflags(&attributes,
                             POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF);
    pid_t process = 0;
    bool failed = posix_spawn_file_actions_adddup2(&actions, socket, STDIN_FILENO) ||
                  posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "/dev/null", O_WRONLY, 0) ||
                  posix_spawn_file_actions_adddup2(&actions, STDOUT_FILENO, STDERR_FILENO) ||
                  posix_spawn_file_actions_addclosefrom_np(&actions, STDERR_FILENO + 1) ||
                  posix_spawn(&process, path, &actions, &attributes, (char *[]){path, NULL}, environ);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&actions);
    return failed ? 0 : process;
}

static void stop(struct decoder *decoder)
{
    if (!decoder->process)
        return;
    /* If the calling program has reaped it already, its number may be another's by now. */
    if (waitpid(decoder->process, NULL, WNOHANG) == 0) {
        kill(decoder->process, SIGKILL);
        while (waitpid(decoder->process, NULL, 0) < 0 && errno == EINTR)
            continue;
    }
    close(decoder->socket);
    decoder->process = 0;
    decoder->is_open = false;
}

static bool give_up(struct decoder *decoder)
{
    stop(decoder);
    decoder->failures++;
    return false;
}

/* After a send() or recv() that moved nothing: whether another is worth trying. */
static bool await(const struct decoder *decoder, ssize_t result, short event)
{
    if (result == 0 || (errno != EAGAIN && errno != EINTR))
        return false;
    int ready = poll(&(struct pollfd){decoder->socket, event}, 1, LONGEST_SILENCE_MS);
    return ready > 0 || (ready < 0 && errno == EINTR);
}

static bool transmit(struct decoder *decoder, const void *bytes, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t put =
            send(decoder->socket, (const char *)bytes + done, size - done, MSG_DONTWAIT | MSG_NOSIGNAL);
        if (put > 0)
            done += (size_t)put;
        else if (!await(decoder, put, POLLOUT))
            return give_up(decoder);
    }
    return true;
}

static bool receive(struct decoder *decoder, void *bytes, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t got = recv(decoder->socket, (char *)bytes + done, size - done, MSG_DONTWAIT);
        if (got > 0)
            done += (size_t)got;
        else if (!await(decoder, got, POLLIN))
            return give_up(decoder);
    }
    return true;
}

static bool request(struct decoder *decoder, enum decoder_verb verb, const uint8_t *bytes, size_t size)
{
    struct decoder_request header = {verb, decoder->codec, (uint32_t)size};
    return size <= DECODER_LARGEST_REQUEST && transmit(decoder, &header, sizeof header) &&
           transmit(decoder, bytes, size);
}

static bool start(struct decoder *decoder)
{
    char path[PATH_MAX];
    int ends[2];
    if (!find_program(path) || socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
        return give_up(decoder);
    decoder->process = spawn(path, ends[1]);
    decoder->socket = ends[0];
    close(ends[1]);
    if (!decoder->process) {
        close(ends[0]);
        return give_up(decoder);
    }
    uint32_t greeting = 0;
    return receive(decoder, &greeting, sizeof greeting) && (greeting == DECODER_GREETING || give_up(decoder));
}

static bool make_ready(struct decoder *decoder)
{
    if (decoder->is_open)
        return true;
    if (decoder->failures >= MOST_FAILURES || (!decoder->process && !start(decoder)))
        return false;
    uint32_t taken = 0;
    decoder->is_open =
        request(decoder, DECODER_OPEN, decoder->configuration.at, decoder->configuration.count) &&
        receive(decoder, &taken, sizeof taken) && taken;
    return decoder->is_open;
}

bool decoder_open(struct decoder *decoder, enum codec codec, const uint8_t *configuration, size_t size)
{
    decoder->codec = codec;
    decoder->configuration.count = decoder->fed = decoder->failures = 0;
    decoder->is_open = decoder->has_lapsed = false;
    buffer_append(&decoder->pool, &decoder->configuration, configuration, size);
    return make_ready(decoder);
}

void decoder_close(struct decoder *decoder)
{
    stop(decoder);
    pool_clear(&decoder->pool);
    *decoder = (struct decoder){0};
}

void decoder_feed(struct decoder *decoder, const uint8_t *sample, size_t size)
{
    decoder->fed++;
    if (!decoder->has_lapsed)
        decoder->has_lapsed = !make_ready(decoder) || !request(decoder, DECODER_FEED, sample, size);
}

bool decoder_finish(struct decoder *decoder, bool *clean)
{
    SCRATCH(scratch);
    size_t count = decoder->fed;
    uint8_t *verdicts = pool_alloc(&scratch, count + 1, 1);
    uint32_t judged = 0;
    bool answered = !decoder->has_lapsed && make_ready(decoder) &&
                    request(decoder, DECODER_FINISH, NULL, 0) && receive(decoder, &judged, sizeof judged) &&
                    (judged == count || give_up(decoder)) && receive(decoder, verdicts, count);
    for (size_t i = 0; i < count; i++)
        clean[i] = answered && verdicts[i];
    decoder->fed = 0;
    decoder->has_lapsed = false;
    decoder->is_open = answered;
    return answered;
}

bool decoder_check(struct decoder *decoder, const struct decoder_sample *samples, size_t count, bool *clean)
{
    for (size_t i = 0; i < count; i++)
        decoder_feed(decoder, samples[i].bytes, samples[i].size);
    return decoder_finish(decoder, clean);
}

bool decoder_digest(struct decoder *decoder, const uint8_t *sample, size_t size, uint32_t *digest)
{
    return make_ready(decoder) && request(decoder, DECODER_DIGEST, sample, size) &&
           receive(decoder, digest, sizeof *digest);
}

size_t decoder_measure_sound(struct decoder *decoder, const uint8_t *bytes, size_t size)
{
    uint32_t length = 0;
    bool answered = make_ready(decoder) && request(decoder, DECODER_MEASURE, bytes, size) &&
                    receive(decoder, &length, sizeof length);
    return answered && length <= size ? length : 0;
}
