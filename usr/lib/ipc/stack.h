/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Stacks of their own, and the switch between them. Private to the tasks. */
#pragma once

#include <setjmp.h>
#include <ucontext.h>

#include "util/macro.h"

/* Zeroed, it stands for the stack of the thread. */
struct fs_stack {
	ucontext_t context;
	sigjmp_buf resume;
	bool started;
	const void *bottom;
	size_t size;
	void *sanitizer;
};

/* The first switch to it calls @entry, which starts with fs_stack_entered() and never returns. */
void fs_stack_init(struct fs_stack *stack, void (*entry)(void));
void fs_stack_clear(struct fs_stack *stack);

void fs_stack_entered(struct fs_stack *thread);
void fs_stack_switch(struct fs_stack *from, struct fs_stack *to);
