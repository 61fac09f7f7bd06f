# The first equation gives the target or its rate. Constants are in the run's unit of time, so their typical values
# only show the sign, and any units will do as long as all temperatures share one.
field: dynamic models
keywords: [dynamic, transient, differential equation, RC, thermal mass, equivalent circuit, tank]
quantities:
  response: {meaning: the measured temperature}
  voltage: {meaning: terminal voltage}
  level: {meaning: liquid level}
  ambient:
    meaning: ambient temperature
    names: [ambient, outdoor, outside, exterior, "air temperature", "temp air", Tamb, Text, "T ext"]
    symbols: [Ta, Te, T_a, T_e]
  heating:
    meaning: heating power
    names: [heating, heater, "heat input", "P hea*"]
    symbols: [P, Q, Ph, Qh]
  sun:
    meaning: solar irradiance
    names: [irradiance, insolation, radiation, solar, poa, ghi, "I sol"]
    symbols: [G, Gt, G_t]
  wind: {meaning: wind speed, names: [wind], symbols: [v, ws, WS], unless: [direction]}
  flow: {meaning: flow rate, names: [flow, "mass flow", mdot], symbols: [m, q]}
  inlet: {meaning: inlet temperature, names: [inlet, Tin, "T in"], symbols: [Ti]}
  current: {meaning: current, names: [current, amps], symbols: [I, i], unless: [rms]}
  charge: {meaning: "charge drawn, or state of charge", names: [charge, SOC, Ah, DOD]}
  inflow: {meaning: inflow or pump signal, names: [inflow, pump, flow, feed], symbols: [u, q, Q, Qin]}
models:
  - name: One-node RC
    title: the one-node RC model
    formula: dT/dt = (Ta - T)/tau + a*P
    gives: response
    roles: {Ta: ambient, P: heating}
    constants:
      tau: {value: 1, low: 0, meaning: "time constant, RC"}
      a: {value: 1, low: 0, meaning: 1/C}
    source: Bacher and Madsen (2011), Energy and Buildings 43, 1511
  - name: Two-node RC
    title: the two-node RC model
    formula: dT/dt = (Tw - T)/tau_i + a*P; dTw/dt = (T - Tw)/tau_w + (Ta - Tw)/tau_a
    gives: response
    roles: {Ta: ambient, P: heating}
    constants:
      tau_i: {value: 1, low: 0, meaning: of the inside against the walls}
      tau_w: {value: 1, low: 0, meaning: of the walls against the inside}
      tau_a: {value: 1, low: 0, meaning: of the walls against the outside}
      a: {value: 1, low: 0, meaning: 1/C of the inside}
    source: Bacher and Madsen (2011), Energy and Buildings 43, 1511
  - name: Two-node RC with sun
    title: the two-node RC model with solar gains
    formula: dT/dt = (Tw - T)/tau_i + a*P + b*G; dTw/dt = (T - Tw)/tau_w + (Ta - Tw)/tau_a
    gives: response
    roles: {Ta: ambient, P: heating, G: sun}
    constants:
      tau_i: {value: 1, low: 0, meaning: of the inside against the walls}
      tau_w: {value: 1, low: 0, meaning: of the walls against the inside}
      tau_a: {value: 1, low: 0, meaning: of the walls against the outside}
      a: {value: 1, low: 0, meaning: 1/C of the inside}
      b: {value: 1, low: 0, meaning: solar aperture over C}
    source: Bacher and Madsen (2011), Energy and Buildings 43, 1511
  - name: Dynamic collector
    title: the one-node dynamic collector model
    formula: dT/dt = (Ta - T)/tau + a*G - b*m*(T - Tin)
    gives: response
    roles: {Ta: ambient, G: sun, m: flow, Tin: inlet}
    constants:
      tau: {value: 1, low: 0, meaning: heat capacity over the loss coefficient}
      a: {value: 1, low: 0, meaning: optical efficiency over the heat capacity}
      b: {value: 1, low: 0, meaning: the fluid's heat capacity over the collector's}
    source: Close (1967), Solar Energy 11, 112
  - name: Module with thermal mass
    title: Faiman's model with a thermal mass
    formula: dT/dt = a*G - (1/tau + b*v)*(T - Ta)
    gives: response
    roles: {G: sun, v: wind, Ta: ambient}
    constants:
      a: {value: 1, low: 0, meaning: 1/C}
      tau: {value: 1, low: 0, meaning: "time constant in still air, C/U0"}
      b: {value: 1, low: 0, meaning: U1/C}
    source: Faiman (2008), Progress in Photovoltaics 16, 307; Jones and Underwood (2001), Solar Energy 70, 349
  - name: Thevenin battery
    title: the Thevenin equivalent circuit
    formula: V = V0 + k*q + R0*I + Vp; dVp/dt = (R1*I - Vp)/tau
    gives: voltage
    roles: {I: current, q: charge}
    constants:
      V0: {value: 1, meaning: open-circuit voltage at q = 0}
      k: {value: 1, meaning: its slope}
      R0: {value: 1, meaning: "series resistance, negative if a discharge current counts as positive"}
      R1: {value: 1, meaning: "polarisation resistance, with the same sign"}
      tau: {value: 1, low: 0, meaning: R1 C1}
    source: He, Xiong and Fan (2011), Energies 4, 582
  - name: Draining tank
    title: Torricelli's tank
    formula: dh/dt = a*q - b*sqrt(Max(h, 0))
    gives: level
    roles: {q: inflow}
    constants:
      a: {value: 1, low: 0, meaning: 1 over the tank's area}
      b: {value: 1, low: 0, meaning: "the outlet's area times sqrt(2g), over the tank's"}
    source: Torricelli (1644), Opera geometrica
  - name: Cascaded tanks
    title: the model of two tanks in a row
    formula: dh/dt = c*sqrt(Max(x, 0)) - b*sqrt(Max(h, 0)); dx/dt = a*q - c*sqrt(Max(x, 0))
    gives: level
    roles: {q: inflow}
    constants:
      a: {value: 1, low: 0, meaning: 1 over the tanks' area}
      b: {value: 1, low: 0, meaning: of the lower outlet}
      c: {value: 1, low: 0, meaning: of the upper outlet}
    source: Schoukens and Noël (2017), IFAC-PapersOnLine 50, 446
