function mpc = ring
% An invented ring of four buses, in MATPOWER's case format.
mpc.version = '2';
mpc.baseMVA = 100;

% bus type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
  1 3  0 0 0 0 1 1 0 132 1 1.1 0.9;
  2 1 60 0 0 0 1 1 0 132 1 1.1 0.9;
  3 1 30 0 0 0 1 1 0 132 1 1.1 0.9;
  4 1 50 0 0 0 1 1 0 132 1 1.1 0.9;
];

% bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin
mpc.gen = [
  1 140 0 100 -100 1 100 1 200 0;
];

% from to r x b rateA rateB rateC ratio angle status angmin angmax
mpc.branch = [
  1 2 0.02 0.10 0 120 0 0 0 0 1 -360 360;
  2 3 0.02 0.12 0  90 0 0 0 0 1 -360 360;
  3 4 0.02 0.12 0  90 0 0 0 0 1 -360 360;
  4 1 0.02 0.10 0 120 0 0 0 0 1 -360 360;
];
