function mpc = three_bus
% Made for these tests. A 50 MVA base, a pump, a negative load, a shunt and a dead bus.
mpc.version = '2';
mpc.baseMVA = 50;

%	bus_i	type	Pd	Qd	Gs	Bs	area	Vm	Va	baseKV	zone	Vmax	Vmin
mpc.bus = [
	1	3	0	0	0	0	1	1	0	230	1	1.1	0.9;
	2	2	200	40	5	0	2	1	0	230	1	1.1	0.9;
	3	1	-15	0	0	0	2	1	0	230	1	1.1	0.9;
	4	4	70	0	0	0	2	1	0	230	1	1.1	0.9;
];

%	bus	Pg	Qg	Qmax	Qmin	Vg	mBase	status	Pmax	Pmin
mpc.gen = [
	1	0	0	Inf	-Inf	1.02	100	1	300	10;
	2	0	0	90	-90	1.01	100	1	200	0;
	2	0	0	90	-90	1.01	100	0	500	0;	% out of service
	1	0	0	0	0	1.02	100	1	0	-20;
];

%	fbus	tbus	r	x	b	rateA	rateB	rateC	ratio	angle	status
mpc.branch = [
	1	2	0.005	0.05	0.02	80	90	100	0	0	1;
	1	2	0	0.16	0	0	0	0	1.25	0	1;
	1	2	0	0.01	0	0	0	0	0	0	0;
	2	3	0	0.05	0	0	0	0	0	2.5	1;
	3	4	0	0.05	0	0	0	0	0	0	1;
];

mpc.gencost = [
	2	1500	0	3	0.05	10	100	0	0	0;
	1	0	0	3	0	0	50	1500	200	7500;
	2	0	0	2	1	0	0	0	0	0;
	2	0	0	2	25	0	0	0	0	0;
];
