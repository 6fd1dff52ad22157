/* The stored names of an enum's values. */
#ifndef LIB_BASE_VOCABULARY_H
#define LIB_BASE_VOCABULARY_H

struct vocabulary {
    const char *const *names; /* NULL for a value that is never stored */
    int count;
};

#define VOCABULARY(...)                                                                                      \
    {                                                                                                        \
        (const char *const[]){__VA_ARGS__},                                                                  \
            sizeof((const char *const[]){__VA_ARGS__}) / sizeof(const char *)                                \
    }

/* The value with this name, in any letter case, or -1. */
int vocabulary_find(const struct vocabulary *vocabulary, const char *name);

#endif
