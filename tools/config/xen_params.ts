// The names on Xen 4.22's command line, for every architecture. GRUB's scripts add `placeholder`.
//
// Xen: docs/misc/xen-command-line.pandoc.

export const XEN_PARAMS: readonly string[] = `
  acpi acpi_apic_instance acpi_pstate_strict acpi_skip_timer_override acpi_sleep allow_unsafe
  altp2m apic apic_verbosity apicv arat argo asid async-show-all ats availmem badpage bootscrub
  bootscrub_chunk buddy-alloc-size cet clocksource cmci-threshold cmos-rtc-probe com1 com2
  conring_size console console_timestamps console_to_ring conswitch core_parking cpufreq cpuid
  cpuidle cpuinfo crash-debug-debugkey crash-debug-hwdom crash-debug-kexeccmd crash-debug-panic
  crash-debug-watchdog crashinfo_maxaddr crashkernel credit2_balance_over credit2_balance_under
  credit2_cap_period_ms credit2_load_precision_shift credit2_load_window_shift credit2_runqueue
  dbgp debug_stack_lines debugtrace dit dma_bits dom0 dom0-cpuid dom0-iommu dom0-llc-colors
  dom0_ioports_disable dom0_max_vcpus dom0_mem dom0_nodes dom0_vcpus_pin dtuart e820-mtrr-clip
  e820-verbose edd edid efi ept ext_regions extra_guest_irqs flask font force-ept fred
  global-pages gnttab gnttab_max_frames gnttab_max_maptrack_frames guest_loglvl hap hap_1gb
  hap_2mb hardware_dom hest_disable highmem-start hmp-unsafe hpet hpetbroadcast hvm_debug hvm_fep
  hvm_port80 idle_latency_factor invpcid ioapic_ack iommu iommu_dev_iotlb_timeout
  iommu_inclusive_mapping irq-max-guests irq_ratelimit irq_vector_map ivmd ivrs_hpet ivrs_ioapic
  lapic lapic_timer_c2_ok ler llc-coloring llc-nr-ways llc-size load-balance-ratelimit
  lock-depth-size loglvl low_crashinfo low_mem_virq_limit max_cstate max_gsi_irqs max_lpi_bits
  maxcpus mce mce_fb mce_verbosity mem memop-max-order mmcfg mmio-relax msi mtrr.show mwait-idle
  mwait-idle.table nmi noapic noirqbalance nolapic noreboot nosmp nr_irqs numa partial-emulation
  pci pci-passthrough pci-phantom pcid pdx-compress placeholder ple_gap ple_window
  probe-port-aliases psr pv pv-l1tf pv-linear-pt pv-shim rcu-idle-timer-period-ms real-mode reboot
  rmrr ro-hpet sched sched-gran sched_credit2_max_cpus_runqueue sched_credit2_migrate_resist
  sched_credit_tslice_ms sched_ratelimit_us sched_smt_power_savings scmi-smc-passthrough
  scrub-domheap serial_tx_buffer serrors shim_mem smap smep smt snb_igd_quirk spec-ctrl
  sync_console tboot tbuf_size tdt tee tevt_mask tickle_one_idle_cpu timer_slop tsc tsx ucode
  unrestricted_guest vcpu_migration_delay vesa-ram vga viridian-spinlock-retry-count
  viridian-version vm-notify-window vmid vpid vpmu vwfi wallclock watchdog watchdog_timeout x2apic
  x2apic-mode x2apic_phys xen-llc-colors xenheap_megabytes xpti xsave xsm`
  .trim()
  .split(/\s+/);
