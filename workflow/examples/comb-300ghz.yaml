# How far can a 300 GHz comb link run over standard fibre?
#   snakemake --cores 4 --config study=workflow/examples/comb-300ghz.yaml
# Dispersion pulls the two tones apart by 41 ps per km, and so turns their common phase noise into
# phase noise on the radio carrier.
version: 1

defaults:
  modulation: 64qam
  snr: 20 dB
  symbol_rate: 20 GBd
  symbols: 100000

figures:
  reach:
    title: A 300 GHz comb link over standard fibre (64QAM, 20 dB, 20 GBd)
    fixed: {link: ofc, carrier: 300 GHz, dispersion: 17 ps/nm/km}
    x: {fibre_length: [0 km, 1 km, 2 km, 5 km, 10 km, 20 km, 40 km]}
    curves:
      - {label: Comb, linewidth: [100 kHz, 1 MHz]}
      - {label: "Two lasers, 1 MHz", link: ld2, linewidth: 1 MHz}
