/*
 * Printing, with the simulator's formats: %d, %x and %s with a width, %pv for a
 * vCPU, and %*pbl and %*pb for a mask.  A line has no final newline.
 *
 * Each argument is widened to 64 bits, so %d serves every integer.
 */

#ifndef XENSIM_CONSOLE_H
#define XENSIM_CONSOLE_H

#include "structs.h"

/* args[0] is the format.  The text lasts for the next 15 calls of this. */
const char *port_format(struct hypervisor *xen, const long *args)
    PORT_SYMBOL(port_format);
void port_print(struct hypervisor *xen, bool warning, const long *args)
    PORT_SYMBOL(port_print);

#define WIDEN_4(a, b, c, d) \
    (long)(a), (long)(b), (long)(c), (long)(d)
#define WIDEN_16(a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, ...)  \
    ((const long[]){ WIDEN_4(a, b, c, d), WIDEN_4(e, f, g, h),         \
                     WIDEN_4(i, j, k, l), WIDEN_4(m, n, o, p) })
/* A format and at most 15 arguments. */
#define WIDEN(...) \
    WIDEN_16(__VA_ARGS__, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0)

#undef snprintf
#define snprintf(xen, ...) port_format(xen, WIDEN(__VA_ARGS__))
#define printk(xen, ...) port_print(xen, false, WIDEN(__VA_ARGS__))
#define printk_warning(xen, ...) port_print(xen, true, WIDEN(__VA_ARGS__))

#endif /* XENSIM_CONSOLE_H */
