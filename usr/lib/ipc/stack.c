// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The fortified siglongjmp() takes a jump to another stack for one into a dead frame. */
#undef _FORTIFY_SOURCE
#include "ipc/stack.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "ipc/task.h"

#if defined(__has_feature) && !defined(__SANITIZE_ADDRESS__)
#if __has_feature(address_sanitizer)
#define __SANITIZE_ADDRESS__ 1
#endif
#endif

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#define STACK_SIZE (4 * FS_TASK_STACK_SIZE)
#else
#define STACK_SIZE FS_TASK_STACK_SIZE
#define __sanitizer_start_switch_fiber(save, bottom, size) ((void)0)
#define __sanitizer_finish_switch_fiber(save, bottom, size) ((void)0)
#define __asan_unpoison_memory_region(start, size) ((void)0)
#endif

/* A whole number of pages on every architecture. */
#define GUARD_SIZE (64 << 10)

void fs_stack_init(struct fs_stack *stack, void (*entry)(void))
{
	char *memory = mmap(NULL, GUARD_SIZE + STACK_SIZE, PROT_READ | PROT_WRITE,
			    MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK | MAP_NORESERVE, -1, 0);

	if (memory == MAP_FAILED || mprotect(memory, GUARD_SIZE, PROT_NONE) < 0) {
		perror("cannot make a stack");
		abort();
	}
	stack->bottom = memory + GUARD_SIZE;
	stack->size = STACK_SIZE;
	getcontext(&stack->context);
	stack->context.uc_stack =
		(stack_t){ .ss_sp = (void *)stack->bottom, .ss_size = STACK_SIZE };
	stack->context.uc_link = NULL;
	makecontext(&stack->context, entry, 0);
}

void fs_stack_clear(struct fs_stack *stack)
{
	__asan_unpoison_memory_region(stack->bottom, STACK_SIZE);
	munmap((char *)stack->bottom - GUARD_SIZE, GUARD_SIZE + STACK_SIZE);
}

void fs_stack_entered(struct fs_stack *thread)
{
	__sanitizer_finish_switch_fiber(NULL, &thread->bottom, &thread->size);
}

void fs_stack_switch(struct fs_stack *from, struct fs_stack *to)
{
#ifdef __SANITIZE_ADDRESS__
	/* The sanitizer warns about swapcontext(), even when it is told of each switch. */
	volatile bool back = false;

	getcontext(&from->context);
	if (!back) {
		back = true;
		__sanitizer_start_switch_fiber(&from->sanitizer, to->bottom, to->size);
		setcontext(&to->context);
	}
	__sanitizer_finish_switch_fiber(from->sanitizer, NULL, NULL);
#else
	/* A context serves only to start: swapcontext() would set the signal mask each time. */
	from->started = true;
	if (sigsetjmp(from->resume, 0))
		return;
	if (to->started)
		siglongjmp(to->resume, 1);
	setcontext(&to->context);
#endif
}
