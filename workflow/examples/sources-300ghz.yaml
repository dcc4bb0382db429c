# Three sources for a 300 GHz link at 100 GBd. The masks are illustrative, and describe no product.
#   snakemake --cores 2 --config study=workflow/examples/sources-300ghz.yaml
version: 1

defaults: {link: measured, modulation: 64qam, symbol_rate: 100 GBd, stderr: 0.003}

figures:
  sources:
    title: Three sources for a 300 GHz link (64QAM, 100 GBd, illustrative masks)
    x: {snr: {from: 12 dB, to: 28 dB, step: 2 dB}}
    curves:
      - {label: No phase noise, link: awgn}
      # The beat of two lines of 1 MHz each.
      - label: Two free lasers (illustrative)
        phase_noise: {10 kHz: -25, 100 MHz: -105}
      # The same lasers in a loop of 10 MHz, with its bump. Beyond the loop they run free.
      - label: Locked pair (illustrative)
        phase_noise: {1 kHz: -80, 1 MHz: -90, 5 MHz: -88, 12 MHz: -82, 30 MHz: -94, 100 MHz: -105}
      # A 10 GHz oscillator times 30, which raises its whole curve by 29.5 dB, and its floor too.
      - label: Multiplied oscillator (illustrative)
        phase_noise: {1 kHz: -70, 100 kHz: -85, 1 MHz: -105, 10 MHz: -125}
        floor: -132 dBc/Hz
    baseline: {label: no phase noise, change: {link: awgn}}
