/*
 * Intrusive, circular, doubly linked lists.  In place of container_of(), a link
 * knows its owner.  The head has none, so a walk ends at NULL.
 */

#ifndef XENSIM_LIST_H
#define XENSIM_LIST_H

#include "structs.h"

static inline void init_list_elem(struct list_head *link, void *owner)
{
    link->next = link->prev = link;
    link->owner = owner;
}

static inline void INIT_LIST_HEAD(struct list_head *head)
{
    init_list_elem(head, NULL);
}

/* Of a head: the list has no entries.  Of a link: it is in no list. */
static inline bool list_empty(const struct list_head *head)
{
    return head->next == head;
}

static inline void *list_next(const struct list_head *link)
{
    return link->next->owner;
}

static inline void *list_prev(const struct list_head *link)
{
    return link->prev->owner;
}

static inline void *list_first(const struct list_head *head)
{
    return list_next(head);
}

static inline void *list_last(const struct list_head *head)
{
    return list_prev(head);
}

/* Links link in after at, which for a head is at the front. */
static inline void list_add(struct list_head *link, struct list_head *at)
{
    struct list_head *next = at->next;

    link->prev = at;
    link->next = next;
    next->prev = link;
    at->next = link;
}

/* Links link in before at, which for a head is at the back. */
static inline void list_add_tail(struct list_head *link, struct list_head *at)
{
    list_add(link, at->prev);
}

/* Does nothing to a link that is in no list. */
static inline void list_del_init(struct list_head *link)
{
    struct list_head *next = link->next, *prev = link->prev;

    prev->next = next;
    next->prev = prev;
    link->next = link->prev = link;
}

/* Takes the first entry out, if there is one. */
static inline void *list_pop(struct list_head *head)
{
    struct list_head *link = head->next;

    list_del_init(link);

    return link->owner;
}

static inline long list_length(const struct list_head *head)
{
    long length = 0;

    for ( struct list_head *link = head->next; link != head; link = link->next )
        length++;

    return length;
}

#endif /* XENSIM_LIST_H */
