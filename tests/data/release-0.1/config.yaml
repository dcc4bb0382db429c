# Every key and parameter of config format 1. Later releases must build it as it stands.
version: 1
defaults: {modulation: 16qam, snr: 12 dB, symbol_rate: 20 GBd, symbols: 6000, seed: 3}
figures:
  links:
    title: Every parameter of a link
    paper_figure: 1
    kind: rate
    x: {snr: [10 dB]}
    curves:
      - {label: quadrature, link: awgn, shaping: 0.5}
      - {label: grid, link: ld2, linewidth: 2 MHz, linewidth2: 1 MHz, method: trapezoid, intervals: 120}
      - {label: particle, link: ofc-physical, linewidth: 2 MHz, delay: 0.2 ns, particles: 128}
      - {label: mimo, link: ofc, linewidth_symbol_time: 1e-4, delay: 0.1 ns, mimo_phase: 45 deg}
      - {label: own-constellation, link: ld2, linewidth: 2 MHz, modulation: own.csv, stderr: 0.01}
      - {label: matrix, link: awgn, entropy: 3.5 bit, matrix: "1; 0.5j"}
      - {label: arrays, link: awgn, antenna_spacing: 20 cm, distance: 100 m, antennas: 2, carrier: 300 GHz}
      - {label: fibre, link: ofc, linewidth: 2 MHz, fibre_length: 2 km, delay: 10 ps, dispersion: 16 ps/nm/km,
         wavelength: 1560 nm, carrier: 300 GHz}
      - {label: tones, link: ofc, linewidth: 2 MHz, fibre_length: 2 km, wavelength_spacing: 2.4 nm}
    baseline: {label: AWGN, change: {link: awgn}, log: false, limit: 0.2}
    headline: 10 dB
  ranges:
    fixed: {link: awgn}
    x: {snr: [{from: 1, to: 2, step: 1}, {from: 3, to: 4, count: 2}, {from: 1, to: 10, per_decade: 1}]}
    log_x: true
    panels: {modulation: [qpsk, 8psk]}
  recursion:
    kind: recursion
    fixed: {link: ld2, linewidth: 2 MHz, method: auxiliary, intervals: 40, symbols: 3000}
    baseline: &converged {label: converged, change: {method: auto, intervals: auto}}
  grid:
    kind: grid-error
    fixed: {link: ld2, linewidth: 2 MHz, method: trapezoid}
    x: {intervals: [20, 30, 40]}
    baseline: *converged
    fit_from: 20
    headline: []
  penalty:
    fixed: {link: ld2, linewidth: 2 MHz}
    x: {modulation: 16qam}
    curves: [{label: snr-penalty, code_rate: 0.8}, {target_rate: 3 bit}]
audit:
  {claims: claims.yaml, tolerance: 0.02 bit, order_tolerance: 0.5, standard_errors: 3, stderr: 0.005 bit, figures: [grid]}
