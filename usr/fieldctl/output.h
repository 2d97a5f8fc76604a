/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* Output for people and for scripts. Whatever passes through here is made safe for a terminal. */
#pragma once

#include "fieldctl/ctl.h"

/* Indented; and on one line, flushed, for streams. */
void ctl_print_json(const json_t *value);
void ctl_print_json_line(const json_t *value);

/* One line on standard output, and one with "fieldctl: " on standard error. No "\n" is needed. */
void ctl_print(const char *format, ...) fs_printf(1, 2);
void ctl_warn(const char *format, ...) fs_printf(1, 2);

/* Warns of a Problem; and gives CTL_FAILED if one of an array of them cut a scan short. */
void ctl_warn_problem(const json_t *problem);
int ctl_judge_problems(const json_t *problems);

/* The tag of a Device, else its long tag, else NULL. */
const char *ctl_device_tag(const json_t *device);

/* "HART 7", "0x26e4", and a Device's package or NULL. The caller frees each. */
char *ctl_device_protocol(const json_t *device);
char *ctl_code_text(const json_t *code);
char *ctl_package_text(const json_t *device);

/* "PT-101 (loop@0)" for a Device. The caller frees it. */
char *ctl_device_title(const json_t *device);

/*
 * A value as a table shows it: its words if @text is not NULL, and "-" for null. The caller frees
 * it.
 */
char *ctl_value_text(const json_t *value, const char *text);

/* Tables of an array of Variable and of Change. */
void ctl_print_variables(const json_t *variables);
void ctl_print_changes(const json_t *changes);

struct ctl_table;

/*
 * Headings, up to a NULL. One that starts with '>' aligns its column to the right. If all are
 * empty there is no heading line, and a column without any text is left out.
 */
struct ctl_table *ctl_table_new(const char *heading, ...) __attribute__((sentinel));
void ctl_table_free(struct ctl_table *table);
FS_DEFINE_CLEANUP(struct ctl_table *, ctl_table_free);

/* Each adds the next cell, row by row. NULL and null give an empty one. */
void ctl_table_add(struct ctl_table *table, const char *text);
void ctl_table_addf(struct ctl_table *table, const char *format, ...) fs_printf(2, 3);
void ctl_table_add_json(struct ctl_table *table, const json_t *value);

void ctl_table_print(const struct ctl_table *table);
void ctl_table_format(const struct ctl_table *table, struct fs_buf *out);

/* For rows that are printed as they come: gives a column a least width; prints and drops rows. */
void ctl_table_widen(struct ctl_table *table, size_t column, size_t width);
void ctl_table_flush(struct ctl_table *table);

#define CTL_DEVICE_COLUMNS 10

struct ctl_table *ctl_device_table_new(void);
void ctl_device_table_add(struct ctl_table *table, const json_t *device);
