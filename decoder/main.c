/*
 * salvor-decoder: libavcodec in a process of its own, where hostile bytes can crash it, stall it or fill its
 * memory at no cost to a rescue. lib/media/decoder_protocol.h says what it is asked.
 */
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <unistd.h>

#include "decoder/session.h"

/* Room for the reference pictures of an 8K film. */
#define MOST_MEMORY (3 * GIB)
/* Of the processor's time, for one request: a busy machine changes no answer. */
#define MOST_SECONDS 20

static void lower_limit(unsigned resource, rlim_t most)
{
    struct rlimit limit;
    if (getrlimit(resource, &limit) != 0)
        _Exit(EXIT_FAILURE);
    limit.rlim_cur = limit.rlim_max = MIN(limit.rlim_cur, most);
    if (setrlimit(resource, &limit) != 0)
        _Exit(EXIT_FAILURE);
}

static void confine(void)
{
    lower_limit(RLIMIT_CORE, 0);
    prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
    /* The sanitizers map terabytes, and need files and threads. */
#if !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
    lower_limit(RLIMIT_DATA, MOST_MEMORY);
    lower_limit(RLIMIT_FSIZE, 0);
    lower_limit(RLIMIT_NOFILE, 0);
    lower_limit(RLIMIT_NPROC, 0);
#endif
}

/* Every test of a frame takes new pictures. To have the kernel supply those costs as much as the decoding. */
static void keep_freed_memory(void)
{
#ifdef __GLIBC__
    mallopt(M_MMAP_THRESHOLD, (int)(32 * MIB));  // NOLINT(concurrency-mt-unsafe)
    mallopt(M_TRIM_THRESHOLD, (int)(512 * MIB)); // NOLINT(concurrency-mt-unsafe)
#endif
}

static bool receive(void *bytes, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t got = recv(STDIN_FILENO, (char *)bytes + done, size - done, 0);
        if (got <= 0)
            return false;
        done += (size_t)got;
    }
    return true;
}

static bool transmit(const void *bytes, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t put = send(STDIN_FILENO, (const char *)bytes + done, size - done, MSG_NOSIGNAL);
        if (put <= 0)
            return false;
        done += (size_t)put;
    }
    return true;
}

static bool answer(size_t value)
{
    uint32_t word = (uint32_t)value;
    return transmit(&word, sizeof word);
}

static bool obey(struct session *session, const struct decoder_request *request, const uint8_t *bytes)
{
    if (request->verb == DECODER_OPEN)
        return answer(session_open(session, request->codec, bytes, request->size));
    if (!session->context)
        return false;
    switch (request->verb) {
    case DECODER_FEED:
        session_feed(session, bytes, request->size);
        return true;
    case DECODER_FINISH:
        session_drain(session);
        return answer(session->fed) && transmit(session->verdicts, session->fed) && session_restart(session);
    case DECODER_MEASURE:
        return answer(session_measure(session, bytes, request->size));
    case DECODER_DIGEST:
        return answer(session_digest(session, bytes, request->size));
    default:
        return false;
    }
}

static bool serve(struct session *session)
{
    struct decoder_request request;
    if (!receive(&request, sizeof request) || request.size > DECODER_LARGEST_REQUEST)
        return false;
    /* The timer's signal ends the program. */
    setitimer(ITIMER_PROF, &(struct itimerval){.it_value.tv_sec = MOST_SECONDS}, NULL);
    uint8_t *bytes = malloc((size_t)request.size + 1);
    bool goes_on = bytes && receive(bytes, request.size) && obey(session, &request, bytes);
    free(bytes);
    return goes_on;
}

int main(void)
{
    if (!answer(DECODER_GREETING)) {
        (void)fputs(DECODER_PROGRAM " is a part of salvor, which starts it when it is needed.\n", stderr);
        return EXIT_FAILURE;
    }
    confine();
    keep_freed_memory();
    struct session session = {0};
    while (serve(&session))
        continue;
    session_close(&session);
    return EXIT_SUCCESS;
}
