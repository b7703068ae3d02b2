/* What the rest of the search needs to know about a climb. */
#ifndef GSMAR_CLIMB_H
#define GSMAR_CLIMB_H

#include "../workspace.h"

size_t gsmar_climb_doubles(const gsmar_model *model);

#endif
