/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What the files of the simulator's core share. Kinds need only sim.h. */
#pragma once

#include "fieldsim/sim.h"
#include "util/ini.h"

/* The most objects in a plant. */
#define SIM_OBJECTS_MAX 100000

/* section.c: runs the kind's create() on each copy of the section. */
int sim_section_create(const struct fs_ini_section *source, const struct sim_kind *kind,
		       struct fs_error *err);

/* plant.c */
int sim_plant_build(const struct fs_ini *ini, bool paced, struct fs_error *err);
int sim_plant_start(struct fs_error *err);
void sim_plant_free(void);
size_t sim_plant_size(void);
/* Every link as NAME=SPEC, with the separator between them. The caller frees it. */
char *sim_plant_links(const char *separator);
/* As sim_find(), with suggestions in the error. */
int sim_plant_get(const char *name, struct sim_object **object, struct fs_error *err);

/* control.c */
int sim_control_listen(const char *path, struct fs_error *err);
void sim_control_close(void);
/* The client's side: sends one line to the socket at path. */
int sim_control_send(const char *path, const char *line, json_t **reply, struct fs_error *err);
