/* Following chains, and finding those that have lost their owners. */
#ifndef CARVE_VOLUMES_CLUSTERS_CHAINS_H
#define CARVE_VOLUMES_CLUSTERS_CHAINS_H

#include "carve/volumes/clusters/walk.h"

/* Appends to `path` the chain from `first`, if some copy of the table ends it after just `count` clusters. */
bool chain_follow(struct walk *walk, struct pool *pool, uint32_t first, uint64_t count, struct ranges *path);
/* The same for a node, whose entry may make the table needless. */
bool chain_of_node(struct walk *walk, struct pool *pool, const struct node *node, struct ranges *path);
/* The same by one copy of the table, for a node that is not contiguous. */
bool chain_in_copy(struct walk *walk, struct pool *pool, const struct node *node, unsigned copy,
                   struct ranges *path);
bool path_is_free(const struct walk *walk, const struct ranges *path);
/* The clusters from `first` on, as many of `count` as the heap has. */
struct ranges path_straight(const struct walk *walk, struct pool *pool, uint64_t first, uint64_t count);
/* Lets the content choose between two readings. Returns whether it prefers the second to the first. */
bool path_content_prefers(const struct walk *walk, const struct node *node, const struct ranges *first,
                          const struct ranges *second);
/* Flags the parts of a node that others own, and returns how many clusters that is. */
uint64_t node_flag_foreign(struct walk *walk, struct node *node, enum flaw_cause cause);

/* A lost chain is in use, has no owner, and starts at a cluster to which no link leads. */
struct lost_chain {
    uint64_t count; /* 0 if there is none */
    bool ended;     /* with an end mark, not at a wiped entry */
};

/* Finds the lost chains as they are now. */
void lost_chains_index(struct walk *walk);
struct lost_chain lost_chain_at(const struct walk *walk, uint64_t cluster);
/* The start of the one lost chain that ends after `count` clusters, or 0. */
uint32_t lost_chain_of_length(const struct walk *walk, uint64_t count);
void lost_chain_append(const struct walk *walk, struct pool *pool, uint32_t start, struct ranges *path);

/* Settles a file whose chain fits its size, but is another file's too. Returns whether it did. */
bool cross_link_settle(struct walk *walk, struct node *node);

#endif
