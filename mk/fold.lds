/* SPDX-License-Identifier: GPL-2.0 */
/* Templates, inline functions and inline variables each get a section; a module should have a handful. */
SECTIONS {
	.text 0 : { *(.text .text._Z*) }
	.text.unlikely 0 : { *(.text.unlikely .text.unlikely.*) }
	.rodata.str1.1 0 : { *(.rodata.str1.1 .rodata.*.str1.1) }
	.rodata.str1.8 0 : { *(.rodata.str1.8 .rodata.*.str1.8) }
	.rodata 0 : { *(.rodata .rodata._Z* .data.rel.ro*) }
	.data 0 : { *(.data .data._Z*) }
	.bss 0 : { *(.bss .bss._Z*) }
}
