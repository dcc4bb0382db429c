# Every later release must read this file as it stands.
version: 1
defaults: {modulation: 16qam, symbol_rate: 20 GBd, symbols: 5000, seed: 3}
figures:
  sweep:
    title: A sweep
    paper_figure: 1
    fixed: {snr: 12 dB, linewidth: 2 MHz}
    x: {delay: [0.01 ns, {from: 0.1 ns, to: 0.2 ns, step: 0.1 ns}]}
    log_x: true
    panels: {mimo_phase: [45 deg, 90 deg]}
    curves: [{label: Comb, link: ofc}]
    baseline: {label: LD2, change: {link: ld2}, log: false, limit: 0.2}
    headline: 0.1 ns
  grid:
    kind: grid-error
    fixed: {link: ld2, snr: 12, linewidth: 2e6, method: trapezoid}
    x: {intervals: [20, 40, 80]}
    baseline: {label: converged, change: {method: spectral, intervals: auto}}
    fit_from: 20
  penalty:
    fixed: {link: ld2, code_rate: 0.8}
    x: {linewidth_symbol_time: 1e-4}
