// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The modes and algorithms of simulated blocks. Blocks are not linked to one another. */
#include <math.h>

#include "fieldsim/ff/private.h"
#include "util/clock.h"

struct sample {
	uint8_t status;
	double value;
};

static struct sample get(const struct sim_block *block, const char *name)
{
	return (struct sample){ (uint8_t)sim_block_get(block, name, FF_SUB_STATUS),
				sim_block_get(block, name, FF_SUB_VALUE) };
}

static void put(struct sim_block *block, const char *name, struct sample sample)
{
	sim_block_put(block, name, FF_SUB_STATUS, sample.status);
	sim_block_put(block, name, FF_SUB_VALUE, sample.value);
}

static double to_fraction(const struct sim_block *block, const char *scale, double value)
{
	double zero = sim_block_get(block, scale, FF_SUB_EU_0);
	double span = sim_block_get(block, scale, FF_SUB_EU_100) - zero;

	return span ? (value - zero) / span : 0;
}

static double from_fraction(const struct sim_block *block, const char *scale, double fraction)
{
	double zero = sim_block_get(block, scale, FF_SUB_EU_0);

	return zero + fraction * (sim_block_get(block, scale, FF_SUB_EU_100) - zero);
}

static double limit(const struct sim_block *block, const char *low, const char *high, double value)
{
	return fmin(fmax(value, sim_block_get(block, low, 0)), sim_block_get(block, high, 0));
}

static double signal_now(const struct sim_block *block)
{
	double now_s = (double)block->ff->now_us / FS_SECOND;
	double period_s = block->signal.period_s;

	if (!period_s)
		return block->signal.middle;
	return block->signal.middle +
	       block->signal.amplitude * sin(2 * M_PI * fmod(now_s, period_s) / period_s);
}

static bool simulates(const struct sim_block *block, const char *simulate)
{
	return sim_block_get(block, simulate, FF_SUB_SIMULATE_ENABLE) == FF_SIMULATION_ACTIVE;
}

/*
 * What the block sees of its transducer's value. Unless it is active, the simulation follows that.
 */
static struct sample through_simulation(struct sim_block *block, const char *simulate, double value)
{
	struct sample field = { (uint8_t)sim_block_get(block, simulate, FF_SUB_FIELD_STATUS),
				value };

	sim_block_put(block, simulate, FF_SUB_FIELD_VALUE, value);
	if (!simulates(block, simulate))
		put(block, simulate, field);
	return get(block, simulate);
}

/* In Man and O/S the output keeps its value. */
static void put_output(struct sim_block *block, const char *name, uint8_t mode,
		       struct sample sample)
{
	if (mode == FF_MODE_OOS)
		sim_block_put(block, name, FF_SUB_STATUS, FF_BAD_OUT_OF_SERVICE);
	else if (mode == FF_MODE_MAN)
		sim_block_put(block, name, FF_SUB_STATUS,
			      FS_MAX(sample.status & FF_QUALITY_MASK, FF_GOOD) |
				      FF_LIMITED_CONSTANT);
	else
		put(block, name, sample);
}

static double filter(const struct sim_block *block, double value, double elapsed_s)
{
	double constant_s = sim_block_get(block, "PV_FTIME", 0);
	struct sample last = get(block, "PV");

	if (!(constant_s > 0) || last.status < FF_UNCERTAIN)
		return value;
	return value + (last.value - value) * exp(-elapsed_s / constant_s);
}

static void run_analog_input(struct sim_block *block, uint8_t mode, double elapsed_s)
{
	struct sample pv = through_simulation(block, "SIMULATE", signal_now(block));
	double fraction = to_fraction(block, "XD_SCALE", pv.value);
	double linearization = sim_block_get(block, "L_TYPE", 0);
	uint8_t alarms;

	put(block, "FIELD_VAL", (struct sample){ pv.status, 100 * fraction });
	if (linearization == FF_L_SQUARE_ROOT)
		fraction = sqrt(fmax(fraction, 0));
	if (linearization != FF_L_DIRECT)
		pv.value = from_fraction(block, "OUT_SCALE", fraction);
	pv.value = filter(block, pv.value, elapsed_s);
	put(block, "PV", pv);
	put_output(block, "OUT", mode, pv);

	alarms = sim_alarm_check_limits(block, get(block, "OUT").value, "OUT_SCALE");
	if (get(block, "OUT").status == FF_GOOD)
		sim_block_put(block, "OUT", FF_SUB_STATUS, alarms);
}

static void run_discrete_input(struct sim_block *block, uint8_t mode)
{
	struct sample pv = through_simulation(block, "SIMULATE_D", signal_now(block) >= 0.5);

	put(block, "FIELD_VAL_D", pv);
	put(block, "PV_D", pv);
	put_output(block, "OUT_D", mode, pv);
	sim_alarm_check_discrete(block, get(block, "OUT_D").value);
}

static struct sample setpoint(struct sim_block *block, uint8_t mode, bool discrete)
{
	const char *name = discrete ? "SP_D" : "SP";
	struct sample sp = { FF_GOOD_CASCADE, get(block, name).value };

	if (mode == FF_MODE_CAS)
		sp.value = get(block, discrete ? "CAS_IN_D" : "CAS_IN").value;
	if (mode == FF_MODE_RCAS)
		sp.value = get(block, discrete ? "RCAS_IN_D" : "RCAS_IN").value;
	if (!discrete)
		sp.value = limit(block, "SP_LO_LIM", "SP_HI_LIM", sp.value);
	put(block, name, sp);
	put(block, discrete ? "BKCAL_OUT_D" : "BKCAL_OUT", sp);
	put(block, discrete ? "RCAS_OUT_D" : "RCAS_OUT", sp);
	return sp;
}

static void run_analog_output(struct sim_block *block, uint8_t mode)
{
	struct sample sample = setpoint(block, mode, false);

	sample.value =
		from_fraction(block, "XD_SCALE", to_fraction(block, "PV_SCALE", sample.value));
	put_output(block, "OUT", mode, sample);
	sample = through_simulation(block, "SIMULATE", get(block, "OUT").value);
	put(block, "READBACK", sample);
	sample.value =
		from_fraction(block, "PV_SCALE", to_fraction(block, "XD_SCALE", sample.value));
	put(block, "PV", sample);
}

static void run_discrete_output(struct sim_block *block, uint8_t mode)
{
	struct sample readback;

	put_output(block, "OUT_D", mode, setpoint(block, mode, true));
	readback = through_simulation(block, "SIMULATE_D", get(block, "OUT_D").value);
	put(block, "READBACK_D", readback);
	put(block, "PV_D", readback);
}

/* Proportional and integral action in the velocity form, which leaves Man without a bump. */
static void run_pid(struct sim_block *block, uint8_t mode, double elapsed_s)
{
	struct sample pv = get(block, "IN"), out = { FF_GOOD_CASCADE, 0 };
	double reset_s = sim_block_get(block, "RESET", 0);
	double error, step;

	if (pv.status == FF_BAD_NOT_CONNECTED)
		pv = (struct sample){ FF_GOOD, signal_now(block) };
	pv.value = filter(block, pv.value, elapsed_s);
	put(block, "PV", pv);
	error = to_fraction(block, "PV_SCALE", setpoint(block, mode, false).value) -
		to_fraction(block, "PV_SCALE", pv.value);
	step = error - block->last_error + (reset_s > 0 ? error * elapsed_s / reset_s : 0);
	block->last_error = error;

	out.value = to_fraction(block, "OUT_SCALE", get(block, "OUT").value);
	out.value = from_fraction(block, "OUT_SCALE",
				  out.value + sim_block_get(block, "GAIN", 0) * step);
	if (mode == FF_MODE_ROUT)
		out.value = get(block, "ROUT_IN").value;
	out.value = limit(block, "OUT_LO_LIM", "OUT_HI_LIM", out.value);
	put_output(block, "OUT", mode, out);
	put(block, "ROUT_OUT", get(block, "OUT"));
	sim_alarm_check_limits(block, pv.value, "PV_SCALE");
}

static void run_transducer(struct sim_block *block, uint8_t mode)
{
	const struct sim_block *input = sim_block_sibling(block, FF_KIND_AI);

	if (!input)
		return;
	put_output(block, "PRIMARY_VALUE", mode,
		   (struct sample){ (uint8_t)sim_block_get(input, "SIMULATE", FF_SUB_FIELD_STATUS),
				    signal_now(input) });
	for (unsigned int i = FF_SUB_EU_100; i <= FF_SUB_DECIMAL; i++)
		sim_block_put(block, "PRIMARY_VALUE_RANGE", i, sim_block_get(input, "XD_SCALE", i));
}

static uint8_t target_of(const struct sim_block *block)
{
	return ff_mode_aim((uint8_t)sim_block_get(block, "MODE_BLK", FF_SUB_TARGET));
}

/* A block has one of the two inputs, and the other reads as bad. */
static bool is_fed(const struct sim_block *block, const char *analog, const char *discrete)
{
	return get(block, analog).status >= FF_UNCERTAIN ||
	       get(block, discrete).status >= FF_UNCERTAIN;
}

/*
 * A mode whose input is bad sheds to Auto, and the resource block takes all others out of service.
 */
static uint8_t actual_mode(const struct sim_block *block)
{
	uint8_t target = target_of(block);

	if (!target || target_of(sim_block_sibling(block, FF_KIND_RESOURCE)) == FF_MODE_OOS)
		return FF_MODE_OOS;
	if ((target == FF_MODE_CAS && !is_fed(block, "CAS_IN", "CAS_IN_D")) ||
	    (target == FF_MODE_RCAS && !is_fed(block, "RCAS_IN", "RCAS_IN_D")) ||
	    (target == FF_MODE_ROUT && get(block, "ROUT_IN").status < FF_UNCERTAIN))
		return FF_MODE_AUTO;
	return target;
}

/* The other bits stay as the plant file or the control socket has set them. */
static void update_errors(struct sim_block *block, uint8_t mode)
{
	unsigned int errors = (unsigned int)sim_block_get(block, "BLOCK_ERR", 0);

	errors &= ~(unsigned int)(FF_BLOCK_OUT_OF_SERVICE | FF_BLOCK_SIMULATION);
	if (mode == FF_MODE_OOS)
		errors |= FF_BLOCK_OUT_OF_SERVICE;
	if (simulates(block, "SIMULATE") || simulates(block, "SIMULATE_D"))
		errors |= FF_BLOCK_SIMULATION;
	sim_block_put(block, "BLOCK_ERR", 0, errors);
	sim_alarm_check_errors(block);
}

void sim_ff_execute(struct sim_ff *ff, double elapsed_s)
{
	SIM_FF_FOREACH_BLOCK(block, ff) {
		uint8_t mode = actual_mode(block);

		sim_block_put(block, "MODE_BLK", FF_SUB_ACTUAL, mode);
		switch (block->info->kind->id) {
		case FF_KIND_RESOURCE:
			sim_block_put(block, "RS_STATE", 0,
				      mode == FF_MODE_OOS ? FF_RS_STANDBY : FF_RS_ONLINE);
			break;
		case FF_KIND_TRANSDUCER:
			run_transducer(block, mode);
			break;
		case FF_KIND_AI:
			run_analog_input(block, mode, elapsed_s);
			break;
		case FF_KIND_AO:
			run_analog_output(block, mode);
			break;
		case FF_KIND_DI:
			run_discrete_input(block, mode);
			break;
		case FF_KIND_DO:
			run_discrete_output(block, mode);
			break;
		case FF_KIND_PID:
			run_pid(block, mode, elapsed_s);
			break;
		default:
			break;
		}
		update_errors(block, mode);
	}
}
