// The keys that guest files and cpupool files have whatever the scheduler. No setting that a user's
// scheduler declares may take one of these names.
//
// Xen: docs/man/xl.cfg.5.pod.in and xlcpupool.cfg.5.pod.

function words(text: string): readonly string[] {
  return text.trim().split(/\s+/);
}

/** The keys that have an effect, if only on what is shown. */
export const GUEST_KEYS = words(`
  name vcpus maxvcpus cpus cpus_soft pool vnuma workload tick_hz tick_us
  type builder uuid memory maxmem`);

/** Those that set a built-in scheduler's settings. */
const SETTING_KEYS = words("cpu_weight cap aash_priority aash_fast_weight");

/** Those that only Xen's real-time schedulers read. */
export const REAL_TIME_KEYS = words("period slice latency extratime");

/** The rest of what xl 4.22 knows. */
export const OTHER_KEYS = words(`
  acpi acpi_firmware acpi_laptop_slate acpi_s3 acpi_s4 altp2m altp2m_count altp2mhvm apic arm_sci
  bios bios_path_override boot bootloader bootloader_args bootloader_restrict bootloader_user
  channel cmdline cpuid device_model device_model_args device_model_args_hvm device_model_args_pv
  device_model_override device_model_stubdomain_override device_model_stubdomain_seclabel
  device_model_user device_model_version device_tree disk display dm_restrict driver_domain dtdev
  e820_host extra firmware firmware_override gfx_passthru gic_version hap hdtype hpet hvm_pirq
  init_seclabel iomem ioports irqs kernel keymap llc_colors localtime max_event_channels
  max_grant_frames max_grant_version max_maptrack_frames mca_caps mmio_hole ms_vm_genid msr_relaxed
  nestedhvm nographic nomigrate nr_spis nx on_crash on_poweroff on_reboot on_soft_reset on_watchdog
  oos opengl p9 pae passthrough pci pci_msitranslate pci_permissive pci_power_mgmt pci_seize pvcalls
  pvshim pvshim_cmdline pvshim_extra pvshim_path ramdisk rdm rdm_mem_boundary root rtc_timeoffset
  sdl seclabel serial shadow_memory smbios smbios_firmware soundhw spice spice_clipboard_sharing
  spice_image_compression spice_streaming_video spiceagent_mouse spicedisable_ticketing spicehost
  spicepasswd spiceport spicetls_port spiceusbredirection spicevdagent stdvga stubdomain_cmdline
  stubdomain_kernel stubdomain_memory stubdomain_ramdisk sve tee timer_mode trap_unmapped_accesses
  tsc_mode usb usbctrl usbdev usbdevice usbversion vdispl vendor_device vfb vga videoram vif vif2
  viridian virtio vkb vkb_device vmtrace_buf_kb vnc vncdisplay vnclisten vncpasswd vncunused
  vncviewer vpmu vpt_align vsnd vtpm vuart xauthority xen_platform_pci xen_platform_pci_bar_uc
  xend_suspend_evtchn_compat xenstore_feature_mask xenstore_quota`);

export const CPUPOOL_KEYS = words("name sched cpus nodes");

export function is_xl_key(key: string, of_cpupool: boolean): boolean {
  if (of_cpupool) return CPUPOOL_KEYS.includes(key);
  return [GUEST_KEYS, SETTING_KEYS, REAL_TIME_KEYS, OTHER_KEYS].some((keys) => keys.includes(key));
}
