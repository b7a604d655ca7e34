/*
 * What differs between a build inside Xen and one with the system's compiler.
 *
 * A ported scheduler keeps the simulator's names, most of which are Xen's as
 * well.  So its file includes almost none of Xen's headers, and whatever the
 * linker sees has the scheduler's name as a prefix.
 */

#ifndef XENSIM_BASE_H
#define XENSIM_BASE_H

#include "../port.h"

#ifdef __XEN__

#include <xen/types.h>

#else

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifndef NR_CPUS
#define NR_CPUS 4096
#endif

#define cf_check
#define __maybe_unused __attribute__((__unused__))
#define fallthrough __attribute__((__fallthrough__))

#endif /* __XEN__ */

#if __SIZEOF_LONG__ != 8
#error "A ported scheduler needs a 64-bit machine"
#endif

#define PORT_QUOTE_(text) #text
#define PORT_QUOTE(text) PORT_QUOTE_(text)

/* Ends the declaration of whatever is not static. */
#define PORT_SYMBOL(name) __asm__("xensim_" PORT_QUOTE(PORT_NAME) "_" #name)

/*
 * The glue sees both Xen's struct vcpu and ours.  It defines this macro so
 * that, there alone, ours is struct sim_vcpu.
 */
#ifndef SHADOW
#define SHADOW(name) name
#endif

#endif /* XENSIM_BASE_H */
